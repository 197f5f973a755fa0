$schema: https://json-schema.org/draft/2020-12/schema
description: The merged configuration. config/README.md explains each key.
type: object
additionalProperties: false
properties:
  format_version: {const: 1}
  suite: {type: string, pattern: '^(?!reference$)\w[\w.-]*$'}
  seeds: {$ref: "#/$defs/seeds"}
  only: {$ref: "#/$defs/names"}
  once: {$ref: "#/$defs/names"}
  threads: {type: [integer, "null"], minimum: 1}
  tolerance: {$ref: "#/$defs/positive"}
  time_limit: {$ref: "#/$defs/positive"}
  time_limits: {type: object, additionalProperties: {$ref: "#/$defs/positive"}}
  repeat_for: {type: number, minimum: 0, maximum: 60}
  memory_limit_gb: {type: [number, "null"], exclusiveMinimum: 0}
  banded:
    type: object
    additionalProperties: false
    properties:
      sizes: {type: array, items: {$ref: "#/$defs/size"}}
      methods: {$ref: "#/$defs/names"}
      up_to: {type: object, additionalProperties: {$ref: "#/$defs/size"}}
      bandwidth: {type: integer, minimum: 1, maximum: 10000}
      drop: {$ref: "#/$defs/share"}
      offdiag_scale: {$ref: "#/$defs/positive"}
      time_limit: {$ref: "#/$defs/positive"}
  graphs: {$ref: "#/$defs/graphs"}
  problems: {$ref: "#/$defs/problems"}
  methods: {$ref: "#/$defs/names"}
  samples: {$ref: "#/$defs/samples"}
  drop: {$ref: "#/$defs/share"}
  data:
    type: object
    additionalProperties: false
    properties:
      sets:
        type: array
        items:
          type: [string, object]
          additionalProperties: false
          required: [set]
          properties:
            set: {type: string}
            alphas: {type: array, minItems: 1, items: {$ref: "#/$defs/positive"}}
            transform: {enum: [none, log, log returns]}
            methods: {$ref: "#/$defs/names"}
      methods: {$ref: "#/$defs/names"}
      give_up: {$ref: "#/$defs/names"}
      time_limit: {$ref: "#/$defs/positive"}
  screening:
    type: object
    additionalProperties: false
    properties:
      graphs: {$ref: "#/$defs/graphs"}
      problems: {$ref: "#/$defs/problems"}
      methods: {$ref: "#/$defs/names"}
  measurements:
    type: array
    items:
      type: [string, object]
      additionalProperties: false
      required: [name]
      properties:
        name: {type: string}
        n: {$ref: "#/$defs/size"}
        samples: {$ref: "#/$defs/samples"}
        time_limit: {$ref: "#/$defs/positive"}
        penalty: {enum: [group, fused]}
        rivals: {$ref: "#/$defs/names"}
        alpha: {$ref: "#/$defs/positive"}
  equivalence: {type: boolean}
  equal_accuracy: {type: array, items: {enum: [banded, graphs, data]}}
  inexact: {$ref: "#/$defs/names"}
  target_residual: {$ref: "#/$defs/positive"}
  residual_up_to: {type: integer, minimum: 0}
  plugins: {$ref: "#/$defs/names"}
  released_commit: {type: string, pattern: "^[0-9a-f]{40}$"}
  mirror: {type: [string, "null"]}
  offline: {type: boolean}
  site: {type: string, pattern: "^https?://"}
  cache: {type: string, minLength: 1}
  download:
    type: object
    additionalProperties: false
    properties:
      timeout: {$ref: "#/$defs/positive"}
      retries: {type: integer, minimum: 0, maximum: 10}
  scheduler: {type: [string, "null"]}
$defs:
  positive: {type: number, exclusiveMinimum: 0, maximum: 1.0e+12}
  share: {type: number, minimum: 0, exclusiveMaximum: 1}
  size: {type: integer, minimum: 4, maximum: 10000000}
  samples: {type: integer, minimum: 2, maximum: 10000000}
  seeds: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 0}}
  names: {type: array, uniqueItems: true, items: {type: string}}
  problems: {type: array, uniqueItems: true, items: {enum: [GL, RGL]}}
  graphs:
    type: array
    items:
      type: [string, object]
      additionalProperties: false
      if: {type: object, required: [generator]}
      then: {required: [n], not: {required: [graph]}}
      else: {required: [graph]}
      dependentRequired: {n: [generator], degree: [generator], seed: [generator]}
      properties:
        graph: {type: string}
        generator: {enum: [chain, grid, membrane, delaunay, planar, random, scale_free]}
        n: {$ref: "#/$defs/size"}
        degree: {type: integer, minimum: 1, maximum: 1000}
        seed: {type: integer, minimum: 0}
        problems: {$ref: "#/$defs/problems"}
        methods: {$ref: "#/$defs/names"}
        samples: {$ref: "#/$defs/samples"}
        seeds: {$ref: "#/$defs/seeds"}
        alpha: {$ref: "#/$defs/positive"}
        distort: {enum: [heavy_tails, huge_mean, scales, counts, duplicates]}
