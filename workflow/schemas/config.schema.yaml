$schema: "https://json-schema.org/draft/2020-12/schema"
description: >-
  A study. The keys under evaluation and read, a model's constraints, and the methods with their
  settings are added from their declarations in the library; config/README.md lists them all.
type: object
additionalProperties: false
required: [models]
properties:
  seed:
    description: Every random stream derives from it.
    type: integer
    minimum: 0
    default: 0
  results:
    description: The folder for all outputs; its name may not hold braces.
    type: string
    pattern: "^[^{}]*[^{}/]$"
    default: results
  container:
    description: The image that jobs run in, with --sdm apptainer.
    type: [string, "null"]
    default: null
  k: {$ref: "#/$defs/count", default: 10}
  trials: {$ref: "#/$defs/count", default: 1}
  methods: {$ref: "#/$defs/methods", default: [refined]}
  settings: {$ref: "#/$defs/settings", default: {}}
  evaluation: {$ref: "#/$defs/evaluation", default: {}}
  models:
    description: The problems, by name.
    type: object
    minProperties: 1
    propertyNames:
      description: >-
        A model's name is letters, digits, _ and -, and not figures, tables or logs.
      pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"
      not: {enum: [figures, tables, logs]}
    additionalProperties: {$ref: "#/$defs/model"}

$defs:
  count: {type: integer, minimum: 1}
  evaluation:
    description: How each trial's designs are valued.
    type: object
    additionalProperties: false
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
  methods: {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
  settings:
    description: Each method's own settings.
    type: object
    additionalProperties:
      type: object
      additionalProperties: {type: [integer, number, boolean]}
  model:
    type: object
    additionalProperties: false
    properties:
      table: {type: string}
      python: {type: string}
      builtin: {type: string}
      parameters:
        type: object
        additionalProperties: {type: [number, "null"]}
      depends_on: {type: array, items: {type: string}}
      cache: {type: string}
      simulations: {$ref: "#/$defs/count"}
      pieces: {$ref: "#/$defs/count"}
      quantities: {type: string}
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
      k: {$ref: "#/$defs/count"}
      trials: {$ref: "#/$defs/count"}
      methods: {$ref: "#/$defs/methods"}
      settings: {$ref: "#/$defs/settings", default: {}}
      evaluation: {$ref: "#/$defs/evaluation", default: {}}
      seconds_per_simulation: {type: number, minimum: 0, default: 0}
      simulator_mb: {type: number, minimum: 0, default: 0}
