format: 1
source: >-
  Shieh, Ju, Yu, Pandelaki and Cheng (2020). Development of a Smart Ball to Evaluate Locomotor Performance:
  Application in Adolescents with Intellectual Disabilities.
ages_years: [13, 23]  # Two SDs about the mean of the wider group.
groups:
  td: {name: Typically developing, n: 25, ages: "aged 18.4, SD 0.5"}
  id: {name: Intellectual disability, n: 25, ages: "aged 18.4, SD 2.5"}
caveat: The paper's p-values follow only roughly from its means and SDs, so take these as approximate.
values:
  - {measure: reaction_time, means: {td: 1.11, id: 1.31}, sds: {td: 0.26, id: 0.36}}
