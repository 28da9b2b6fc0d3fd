# What the toolkit adds to the definitions in workflow/schemas/config.schema.yaml. Further keys come
# from the options' declarations in the library.
read:
  description: How a table is read.
  type: object
  additionalProperties: false
campaign:
  description: Whole campaigns of k measurements, simulated under each policy.
  type: object
  additionalProperties: false
  properties:
    trials: {$ref: "#/$defs/count", default: 10}
    policies:
      type: array
      items: {enum: [adaptive, static, random]}
      minItems: 1
      uniqueItems: true
      default: [adaptive, static, random]
    published:
      type: object
      default: {}
      propertyNames: {enum: [adaptive, static, random]}
      additionalProperties:
        type: object
        additionalProperties: false
        properties: {lower: {type: number}, upper: {type: number}, by: {type: string}}
model:
  table: {type: string}
  python: {type: string}
  model: {type: string}
  depends_on: {type: array, items: {type: string}}
  cache: {type: string}
  simulations: {$ref: "#/$defs/count"}
  pieces: {$ref: "#/$defs/count"}
  quantities: {type: [string, array], items: {type: string}}
  observed: {type: string}
  detection_limit: {type: number}
  saturation_limit: {type: number}
  campaign: {$ref: "#/$defs/campaign"}
  read: {$ref: "#/$defs/read"}
  noise:
    type: object
    properties:
      family: {type: string}
      covariance: {type: string}
    additionalProperties: {type: [number, string, array], items: {type: number}}
  candidates: {type: string}
  coordinates: {type: array, items: {type: string}}
  seconds_per_simulation: {type: number, minimum: 0}
  simulator_mb: {type: number, minimum: 0}
