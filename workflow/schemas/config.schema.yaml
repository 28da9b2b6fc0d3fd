$schema: "https://json-schema.org/draft/2020-12/schema"
description: >-
  A study of the paper's models. The toolkit adds its keys for other models and questions;
  config/README.md lists them all.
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
  only:
    description: The models to run, if not all of them.
    type: [string, array]
    items: {type: string}
    minItems: 1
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
    properties:
      outer: {type: integer, minimum: 2}
      inner: {type: integer, minimum: 2}
      bounds: {enum: [plain]}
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
      builtin: {type: string}
      parameters:
        type: object
        additionalProperties: {type: [number, "null"]}
      k: {$ref: "#/$defs/count"}
      trials: {$ref: "#/$defs/count"}
      methods: {$ref: "#/$defs/methods"}
      settings: {$ref: "#/$defs/settings", default: {}}
      evaluation: {$ref: "#/$defs/evaluation", default: {}}
