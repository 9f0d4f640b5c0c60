format: 1
source: >-
  Qiu, Li, Wang and others. Using Distributed Wearable Inertial Sensors to Measure and Evaluate the Motions of Children
  with Cerebral Palsy in Hippotherapy.
ages_years: [8, 12]
groups:
  td: {name: Without cerebral palsy, n: 1, ages: age not reported}
  cp: {name: With cerebral palsy, n: 3, ages: "aged 8, 10 and 12"}
caveat: It shows riding posture in figures only. The children with cerebral palsy held it less steadily.
