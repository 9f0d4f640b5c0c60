format: 1
source: >-
  Blok (2022). Quantification of the development of trunk control in healthy infants using inertial measurement units.
  MSc thesis, Delft University of Technology.
ages_years: [0.8, 3]
groups:
  td: {name: Typically developing infants, n: 7, ages: aged 10 to 36 months}
caveat: >-
  It gives each infant's values in figures only. On the floor, jerk fell from 10 to 24 months and was higher again in
  the oldest child, perhaps from fidgeting. Its author calls the results preliminary.
