$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  count: {type: integer, minimum: 1}
  positive: {type: number, exclusiveMinimum: 0, maximum: 1.0e+12}
  not_negative: {type: number, minimum: 0, maximum: 1.0e+12}
  fraction: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  rate: {type: number, exclusiveMinimum: 0, maximum: 1}
  floor: {type: number, exclusiveMinimum: 0, maximum: 0.5}
  text: {type: string, minLength: 1}
  names: {type: array, uniqueItems: true, items: {$ref: "#/$defs/text"}}
  steps: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/count"}}
  gaps: {type: array, minItems: 2, uniqueItems: true, items: {$ref: "#/$defs/positive"}}
  grid:
    type: object
    additionalProperties: false
    properties: {every: {$ref: "#/$defs/count"}, until: {$ref: "#/$defs/count"}}
  replications: {type: integer, minimum: 2}
  scale:
    type: object
    additionalProperties: false
    properties:
      shrink: {$ref: "#/$defs/count"}
      replications:
        type: object
        additionalProperties: false
        properties:
          linear: {$ref: "#/$defs/replications"}
          quantile: {$ref: "#/$defs/replications"}
          sweep: {$ref: "#/$defs/replications"}
          bahadur: {$ref: "#/$defs/replications"}
          theory: {$ref: "#/$defs/replications"}
          slopes: {$ref: "#/$defs/replications"}
          recovery: {$ref: "#/$defs/replications"}
          held_out: {$ref: "#/$defs/replications"}
          live: {$ref: "#/$defs/replications"}
          live_clicks: {$ref: "#/$defs/replications"}

type: object
additionalProperties: false
properties:
  scale: {enum: [smoke, quick, paper]}
  seed: {type: integer, minimum: 0}
  yahoo: {type: [string, "null"]}
  chunk_size: {$ref: "#/$defs/count"}
  level: {$ref: "#/$defs/fraction"}
  dimension: {$ref: "#/$defs/count"}
  context_mean: {type: [number, array], items: {type: number}}
  sigma: {$ref: "#/$defs/positive"}
  tau: {$ref: "#/$defs/fraction"}
  gap: {$ref: "#/$defs/positive"}
  eta: {$ref: "#/$defs/positive"}
  alpha: {type: number, exclusiveMinimum: 0.5, exclusiveMaximum: 1}
  meltdown: {$ref: "#/$defs/count"}
  start_variance: {$ref: "#/$defs/not_negative"}
  epsilon: {$ref: "#/$defs/rate"}
  exponential_floor: {$ref: "#/$defs/floor"}
  eigenvalue_floor: {$ref: "#/$defs/positive"}
  times:
    type: object
    additionalProperties: false
    properties:
      linear_tables: {$ref: "#/$defs/steps"}
      transition: {$ref: "#/$defs/steps", minItems: 2}
      grid: {$ref: "#/$defs/grid"}
      quantile_early: {$ref: "#/$defs/count"}
      quantile_tables: {$ref: "#/$defs/steps"}
      remainder_fit: {$ref: "#/$defs/steps", minItems: 2}
      remainder_early: {$ref: "#/$defs/steps"}
      timing: {$ref: "#/$defs/grid"}
  heatmap_gaps:
    type: object
    additionalProperties: false
    properties: {near: {$ref: "#/$defs/gaps"}, far: {$ref: "#/$defs/gaps"}}
  extras:
    type: object
    additionalProperties: false
    properties:
      burn_in: {type: [integer, string], minimum: 0, pattern: "^auto$"}
      thompson_floor: {$ref: "#/$defs/floor"}
      epsilon_decay: {$ref: "#/$defs/positive"}
      epsilons: {type: array, minItems: 2, uniqueItems: true, items: {$ref: "#/$defs/rate"}}
      targets:
        type: object
        additionalProperties: false
        properties:
          coverage: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/fraction"}}
          plugin_length: {$ref: "#/$defs/positive"}
          random_scaling_length: {$ref: "#/$defs/positive"}
  scales:
    type: object
    additionalProperties: false
    properties: {smoke: {$ref: "#/$defs/scale"}, quick: {$ref: "#/$defs/scale"}, paper: {$ref: "#/$defs/scale"}}
  yahoo_analysis:
    type: object
    additionalProperties: false
    properties:
      articles: {$ref: "#/$defs/steps", minItems: 2, maxItems: 2}
      features: {type: array, minItems: 4, maxItems: 4, uniqueItems: true, items: {type: integer, minimum: 2, maximum: 6}}
      eta: {$ref: "#/$defs/positive"}
      epsilons:
        type: object
        additionalProperties: false
        properties: {B5: {$ref: "#/$defs/rate"}, B6: {$ref: "#/$defs/rate"}}
      stand_in:
        type: object
        additionalProperties: false
        properties:
          lines: {$ref: "#/$defs/count"}
          pool: {type: integer, minimum: 2}
          concentration: {$ref: "#/$defs/positive"}
  logs:
    type: object
    # A log's name becomes part of file and rule names.
    propertyNames: {type: string, pattern: "^(?!yahoo)[A-Za-z0-9][A-Za-z0-9_-]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [path, arm, reward, features]
      properties:
        package: {$ref: "#/$defs/text"}
        path: {$ref: "#/$defs/text"}
        arm: {$ref: "#/$defs/text"}
        reward: {$ref: "#/$defs/text"}
        features: {$ref: "#/$defs/names"}
        categorical: {$ref: "#/$defs/names"}
        propensity: {$ref: "#/$defs/text"}
        loss: {enum: [linear, logistic, quantile]}
        tau: {$ref: "#/$defs/fraction"}
        epsilon: {$ref: "#/$defs/rate"}
        eta: {$ref: "#/$defs/positive"}
        credit: {type: string}
  scorecard:
    type: object
    additionalProperties: false
    properties:
      published_replications: {$ref: "#/$defs/count"}
      standard_errors: {$ref: "#/$defs/positive"}
      close_coverage: {$ref: "#/$defs/fraction"}
      explained:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [item, why]
          properties:
            item: {$ref: "#/$defs/text"}
            why: {$ref: "#/$defs/text"}
            between: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
            within: {$ref: "#/$defs/not_negative"}
            agrees_at: {$ref: "#/$defs/count"}
