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
  variants:
    description: Methods under names of their own. Any further key is one of the method's settings.
    type: object
    default: {}
    propertyNames:
      description: A variant's name is a letter, and then letters, digits, _ and -.
      pattern: "^[A-Za-z][A-Za-z0-9_-]*$"
    additionalProperties:
      type: object
      properties:
        method: {type: string, not: {pattern: "[.]py$"}, description: Give a file as python.}
        python: {type: string, pattern: "[.]py$", description: Give a file that ends in .py.}
        sweep:
          type: object
          minProperties: 1
          additionalProperties: {type: array, minItems: 1}
  reference:
    description: The method that differences are taken from; by default the first.
    type: string
  leaderboard:
    description: Whether the default target includes the leaderboard.
    type: boolean
    default: false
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
  name: {type: string, not: {pattern: "[.]py$"}, description: Name the file under variants.}
  count: {type: integer, minimum: 1}
  evaluation:
    description: How each trial's designs are valued.
    type: object
    additionalProperties: false
    properties:
      outer: {type: integer, minimum: 2}
      inner: {type: integer, minimum: 2}
      bounds: {enum: [plain]}
  methods: {type: array, items: {$ref: "#/$defs/name"}, minItems: 1, uniqueItems: true}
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
      reference: {type: string}
      settings: {$ref: "#/$defs/settings", default: {}}
      evaluation: {$ref: "#/$defs/evaluation", default: {}}
