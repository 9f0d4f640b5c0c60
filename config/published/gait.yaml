format: 1
source: >-
  Qiu, Li, Wang and others. Using Distributed Wearable Inertial Sensors to Measure and Evaluate the Motions of Children
  with Cerebral Palsy in Hippotherapy.
ages_years: [8, 12]
groups:
  td: {name: Without cerebral palsy, n: 1, ages: age not reported}
  cp: {name: With cerebral palsy, n: 3, ages: "aged 8, 10 and 12"}
caveat: A case study of four children. It gives these as round figures, and 60 % as the usual one.
values:
  - {measure: stance_percent, means: {td: 65, cp: 80}}
