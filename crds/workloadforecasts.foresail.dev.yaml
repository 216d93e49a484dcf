apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: workloadforecasts.foresail.dev
spec:
  group: foresail.dev
  names:
    categories:
    - foresail
    kind: WorkloadForecast
    plural: workloadforecasts
    shortNames:
    - wfc
    - wf
    singular: workloadforecast
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.target
      name: Target
      type: string
    - jsonPath: .spec.mode
      name: Mode
      type: string
    - jsonPath: .status.metrics[0].model
      name: Model
      type: string
    - jsonPath: .status.currentReplicas
      name: Current
      type: integer
    - jsonPath: .status.desiredReplicas
      name: Desired
      type: integer
    - jsonPath: .status.conditions[?(@.type=='Ready')].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=='Ready')].reason
      name: State
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.reason
      name: Reason
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: Scales a workload before its load arrives, by a forecast that is learned from the workload's own history.
        properties:
          spec:
            description: What to scale, by which metrics, and within which limits.
            properties:
              behavior:
                description: Limits on how fast the count changes, as in autoscaling/v2.
                properties:
                  scaleDown:
                    description: Limits on removing replicas. By default a replica goes once the forecast is clearly below it.
                    properties:
                      policies:
                        description: The most that the count may change within a period. With none, the rate is not limited.
                        items:
                          properties:
                            periodSeconds:
                              description: The period in seconds.
                              format: int32
                              maximum: 1800
                              minimum: 1
                              type: integer
                            type:
                              description: The unit of value.
                              enum:
                              - Pods
                              - Percent
                              type: string
                            value:
                              description: The largest change.
                              format: int32
                              minimum: 1
                              type: integer
                          required:
                          - periodSeconds
                          - type
                          - value
                          type: object
                        maxItems: 16
                        type: array
                      selectPolicy:
                        description: 'Which policy counts: Max (the default) the one that allows most change, Min the least. Disabled allows none.'
                        enum:
                        - Max
                        - Min
                        - Disabled
                        type: string
                      stabilizationWindowSeconds:
                        description: Seconds for which a change must have been called for. Under scaleDown it replaces the default rule.
                        format: int32
                        maximum: 3600
                        minimum: 0
                        type: integer
                      tolerance:
                        description: The share by which demand may differ from capacity without a change, such as "0.1". By default 0.
                        maxLength: 40
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: set tolerance to a share from 0 to 1, such as "0.1"
                          rule: 'type(self) == int ? self >= 0 && self <= 1 : isQuantity(self) && quantity(self).compareTo(quantity(''0'')) >= 0 && quantity(self).compareTo(quantity(''1'')) <= 0'
                    type: object
                  scaleUp:
                    description: Limits on adding replicas. By default there are none.
                    properties:
                      policies:
                        description: The most that the count may change within a period. With none, the rate is not limited.
                        items:
                          properties:
                            periodSeconds:
                              description: The period in seconds.
                              format: int32
                              maximum: 1800
                              minimum: 1
                              type: integer
                            type:
                              description: The unit of value.
                              enum:
                              - Pods
                              - Percent
                              type: string
                            value:
                              description: The largest change.
                              format: int32
                              minimum: 1
                              type: integer
                          required:
                          - periodSeconds
                          - type
                          - value
                          type: object
                        maxItems: 16
                        type: array
                      selectPolicy:
                        description: 'Which policy counts: Max (the default) the one that allows most change, Min the least. Disabled allows none.'
                        enum:
                        - Max
                        - Min
                        - Disabled
                        type: string
                      stabilizationWindowSeconds:
                        description: Seconds for which a change must have been called for. Under scaleDown it replaces the default rule.
                        format: int32
                        maximum: 3600
                        minimum: 0
                        type: integer
                      tolerance:
                        description: The share by which demand may differ from capacity without a change, such as "0.1". By default 0.
                        maxLength: 40
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: set tolerance to a share from 0 to 1, such as "0.1"
                          rule: 'type(self) == int ? self >= 0 && self <= 1 : isQuantity(self) && quantity(self).compareTo(quantity(''0'')) >= 0 && quantity(self).compareTo(quantity(''1'')) <= 0'
                    type: object
                type: object
              comparison:
                default: {}
                description: The simulated HPA that status.comparison measures against.
                properties:
                  hpaUtilization:
                    default: 70
                    description: The simulated HPA's target, in percent of what one replica can serve. 100 aims where foresail does.
                    format: int32
                    maximum: 100
                    minimum: 1
                    type: integer
                type: object
              confidence:
                default: 0.95
                description: How often the bound on demand should hold, from 0.5 to 0.999.
                format: double
                type: number
                x-kubernetes-validations:
                - message: set confidence from 0.5 to 0.999, such as 0.95 for a bound that holds 95% of the time
                  rule: self >= 0.5 && self <= 0.999
              forecast:
                default: {}
                description: How demand is forecast.
                properties:
                  attention:
                    description: Settings of the `attention` model.
                    properties:
                      attend:
                        default: true
                        description: Whether the decoder attends to every step of the history. If false, it sees only the encoder's last state.
                        type: boolean
                      batch:
                        description: Examples in a training step, from 1 to 1024. By default 32.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      cell:
                        default: lstm
                        description: 'The recurrent cell: lstm, gru or a plain rnn.'
                        enum:
                        - lstm
                        - gru
                        - rnn
                        type: string
                      huberDelta:
                        default: 1.35
                        description: The error, in the network's units, above which the Huber loss is linear, from 0.01 to 100.
                        format: double
                        maximum: 100
                        minimum: 0.01
                        type: number
                      l2:
                        default: 1e-6
                        description: The weight of the squared parameters in the loss, from 0 to 1.
                        format: double
                        maximum: 1
                        minimum: 0
                        type: number
                      layers:
                        description: The depths of the encoder and the decoder that are searched, each from 1 to 5. By default 1.
                        items:
                          format: int32
                          maximum: 5
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      length:
                        description: The numbers of samples read that are searched, each from 1 to 256. By default 12 to 48 in steps of 6.
                        items:
                          format: int32
                          maximum: 256
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      patience:
                        description: Train each candidate until so many epochs in a row bring no lower validation loss, from 1 to 100, in place of a fixed amount of work. This can take a hundred times as long.
                        format: int32
                        maximum: 100
                        minimum: 1
                        type: integer
                      plain:
                        default: false
                        description: Use the paper's own form, which reads and predicts min-max scaled samples. By default the network predicts the change from the recent level and also knows the time of day, which is usually more accurate.
                        type: boolean
                      rate:
                        description: The learning rate when patience is set, from 0.00001 to 1. By default 0.01 for up to 16 units, and less for more.
                        format: double
                        maximum: 1
                        minimum: 0.00001
                        type: number
                      scroll:
                        description: The steps in each piece of a long forecast, each from 1 to 64; the last repeats. Each piece joins the history that the next is predicted from. By default 12.
                        items:
                          format: int32
                          maximum: 64
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      search:
                        default: grid
                        description: 'How hyperparameters are searched: grid, bayesian or random.'
                        enum:
                        - bayesian
                        - random
                        - grid
                        type: string
                      units:
                        description: The units in a layer that are searched, each from 1 to 128. By default 16 and 32 for scaling, and otherwise also 64 and 128.
                        items:
                          format: int32
                          maximum: 128
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      work:
                        default: 1.0
                        description: How long each candidate trains, as a multiple of the usual, from 0.01 to 100.
                        format: double
                        maximum: 100
                        minimum: 0.01
                        type: number
                    type: object
                  auto:
                    description: Settings of the `auto` model.
                    properties:
                      without:
                        description: 'Parts to leave out, to save training time or to measure what they add: the members `lstm` and `hbnn`, `seasonalInputs`, `ownPeriods` and `onlineLearning`. Boosted `trees` stand in when both members are left out.'
                        items:
                          description: A part of the `auto` model.
                          enum:
                          - lstm
                          - hbnn
                          - trees
                          - seasonalInputs
                          - ownPeriods
                          - onlineLearning
                          type: string
                        maxItems: 6
                        type: array
                    type: object
                  baseline:
                    description: Settings of the `seasonal`, `sma`, `wma`, `ema`, `ar` and `prior` models.
                    properties:
                      alpha:
                        description: The weight that `ema` gives the newest sample, from 0.001 to 1. By default the one that best fits the history.
                        format: double
                        maximum: 1
                        minimum: 0.001
                        type: number
                      levels:
                        default: 50
                        description: Load levels among which `prior` picks the most frequent, from 2 to 1000.
                        format: int32
                        maximum: 1000
                        minimum: 2
                        type: integer
                      order:
                        default: 7
                        description: Earlier samples that `ar` regresses on, from 1 to 200.
                        format: int32
                        maximum: 200
                        minimum: 1
                        type: integer
                      period:
                        description: The period of `seasonal`, such as 10m, 1d or 7d. By default the one that best fits the history.
                        maxLength: 32
                        pattern: ^([0-9]{1,6}[wdhms])+$
                        type: string
                      window:
                        description: Samples that `sma` and `wma` average, from 1 to 10000. By default the number that best fits the history.
                        format: int32
                        maximum: 10000
                        minimum: 1
                        type: integer
                    type: object
                  bayes:
                    description: Settings of the `bayes` model.
                    properties:
                      capacity:
                        description: Spreads the states evenly from 0 to this load, whatever the spacing. By default they span the history.
                        format: double
                        minimum: 0
                        type: number
                      decision:
                        default: mean
                        description: 'How the posterior becomes a forecast: its mean, for the least squared error, or its mode, the likeliest state.'
                        enum:
                        - mean
                        - mode
                        type: string
                      features:
                        description: 'The evidence: at most one of mean, weightedMean, twoSegments, threeSegments and fourSegments; at most one of fairness and denoisedFairness; typeState; firstLast. By default the best of the 71 combinations on the history.'
                        items:
                          description: A summary of recent load.
                          enum:
                          - mean
                          - weightedMean
                          - fairness
                          - denoisedFairness
                          - typeState
                          - firstLast
                          - twoSegments
                          - threeSegments
                          - fourSegments
                          type: string
                        maxItems: 4
                        type: array
                      outlook:
                        default: 16h
                        description: How far ahead the pattern of mean load reaches, from 1m to 16h.
                        maxLength: 32
                        pattern: ^([0-9]{1,6}[hms])+$
                        type: string
                      spacing:
                        default: adapted
                        description: 'How wide the states are: even, or adapted, which makes them narrower where load is common.'
                        enum:
                        - even
                        - adapted
                        type: string
                      states:
                        default: 50
                        description: Parts into which the range of load is cut, from 2 to 100.
                        format: int32
                        maximum: 100
                        minimum: 2
                        type: integer
                      window:
                        description: Samples in the evidence window, from 1 to 1000. By default half as many as are predicted, and at least 4.
                        format: int32
                        maximum: 1000
                        minimum: 1
                        type: integer
                    type: object
                  exclude:
                    description: Periods left out of training, such as a load test.
                    items:
                      properties:
                        from:
                          description: The start, such as "2026-11-03T10:00:00Z".
                          format: date-time
                          type: string
                        to:
                          description: The end.
                          format: date-time
                          type: string
                      required:
                      - from
                      - to
                      type: object
                      x-kubernetes-validations:
                      - message: make to later than from
                        rule: self.from < self.to
                    maxItems: 128
                    type: array
                  gru:
                    description: Settings of the `gru` model.
                    properties:
                      batch:
                        description: Examples in a training step, from 1 to 1024. By default 64.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      cell:
                        default: gru
                        description: 'The recurrent cell: gru, lstm or a plain rnn.'
                        enum:
                        - lstm
                        - gru
                        - rnn
                        type: string
                      layers:
                        description: The numbers of layers that are searched, each from 1 to 5. By default 1 for scaling, and otherwise 1, 3 and 5.
                        items:
                          format: int32
                          maximum: 5
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      length:
                        description: The numbers of samples read that are searched, each from 1 to 1024. By default 12, 24, 48 and 96 for scaling, and otherwise 4, 8 and 12.
                        items:
                          format: int32
                          maximum: 1024
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      multivariate:
                        default: true
                        description: 'Whether the network also reads the target''s other metrics, or the trace''s other columns: the first 15 of them.'
                        type: boolean
                      online:
                        default: gd
                        description: 'How the network learns from new samples: by gradient descent (gd), by lbfgs, or not at all (none).'
                        enum:
                        - gd
                        - lbfgs
                        - none
                        type: string
                      onlineBatch:
                        default: 128
                        description: The new samples that online learning waits for, from 1 to 1024.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      onlineRate:
                        default: 0.005
                        description: The learning rate of online gradient descent, from 0.00001 to 1.
                        format: double
                        maximum: 1
                        minimum: 0.00001
                        type: number
                      onlineSteps:
                        default: 5
                        description: The steps that online learning takes on each batch, from 1 to 100.
                        format: int32
                        maximum: 100
                        minimum: 1
                        type: integer
                      patience:
                        description: Train each candidate until so many epochs in a row bring no lower validation loss, from 1 to 100, in place of a fixed amount of work. This can take a hundred times as long.
                        format: int32
                        maximum: 100
                        minimum: 1
                        type: integer
                      plain:
                        default: false
                        description: Use the paper's own form, which reads and predicts min-max scaled samples. By default the network predicts the change from the recent level and also knows the time of day, which is usually more accurate.
                        type: boolean
                      prune:
                        default: 0.05
                        description: The share of each layer's units that is removed after training, from 0 to 0.95.
                        format: double
                        maximum: 0.95
                        minimum: 0
                        type: number
                      pruneBy:
                        default: l1
                        description: 'Which units are removed: those with the least l1 norm, or random ones.'
                        enum:
                        - l1
                        - random
                        type: string
                      rate:
                        description: The learning rate when patience is set, from 0.00001 to 1. By default 0.01 for up to 16 units, and less for more.
                        format: double
                        maximum: 1
                        minimum: 0.00001
                        type: number
                      search:
                        default: grid
                        description: 'How hyperparameters are searched: grid, bayesian or random.'
                        enum:
                        - bayesian
                        - random
                        - grid
                        type: string
                      units:
                        description: The units in a layer that are searched, each from 1 to 128. By default 16 and 32 for scaling, and otherwise 32 and 64.
                        items:
                          format: int32
                          maximum: 128
                          minimum: 1
                          type: integer
                        maxItems: 16
                        type: array
                      work:
                        default: 1.0
                        description: How long each candidate trains, as a multiple of the usual, from 0.01 to 100.
                        format: double
                        maximum: 100
                        minimum: 0.01
                        type: number
                    type: object
                  hbnn:
                    description: Settings of the `hbnn` and `lstmd` models.
                    properties:
                      batch:
                        description: Examples in a training step, from 1 to 1024. Searched from 32 to 128 by default.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      covariance:
                        default: diagonal
                        description: 'The covariance of the Bayesian layer''s weights: diagonal, or full as in the paper, which is slower and larger.'
                        enum:
                        - diagonal
                        - full
                        type: string
                      denseUnits:
                        description: Units of the dense or Bayesian layer, from 1 to 64. By default 32, or 8 with a full covariance.
                        format: int32
                        maximum: 64
                        minimum: 1
                        type: integer
                      filters:
                        description: Filters of the convolution, from 1 to 64. Searched from 8 to 32 by default.
                        format: int32
                        maximum: 64
                        minimum: 1
                        type: integer
                      kernel:
                        description: Samples that each filter spans, from 1 to 16. By default 5.
                        format: int32
                        maximum: 16
                        minimum: 1
                        type: integer
                      length:
                        description: Samples that the network reads, from 1 to 1024. Searched up to the paper's 144 by default.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      output:
                        default: gaussian
                        description: 'What is predicted: a gaussian, or a point. The point model has no Bayesian layer, and a threshold gives its bound.'
                        enum:
                        - gaussian
                        - point
                        type: string
                      plain:
                        default: false
                        description: Use the paper's own form, which reads and predicts min-max scaled samples. By default the network predicts the change from the recent level and also knows the time of day, which is usually more accurate.
                        type: boolean
                      search:
                        default: bayesian
                        description: 'How hyperparameters are searched: bayesian, random or grid.'
                        enum:
                        - bayesian
                        - random
                        - grid
                        type: string
                      threshold:
                        description: The point model's bound is its forecast plus this share of the history's range, from 0 to 10. By default the threshold is learned from its errors.
                        format: double
                        maximum: 10
                        minimum: 0
                        type: number
                      units:
                        description: Units of the LSTM, from 1 to 64. Searched from 8 to 32 by default.
                        format: int32
                        maximum: 64
                        minimum: 1
                        type: integer
                      work:
                        default: 1.0
                        description: How long each candidate trains, as a multiple of the usual, from 0.01 to 100.
                        format: double
                        maximum: 100
                        minimum: 0.01
                        type: number
                    type: object
                  history:
                    default: 14d
                    description: 'How much of the past to learn from: 10 to 250,000 steps.'
                    maxLength: 24
                    type: string
                    x-kubernetes-validations:
                    - message: write a duration from 1m to 730d in whole numbers, largest unit first, such as 14d
                      rule: self != '' && self.matches('^([0-9]{1,6}w)?([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) >= 60 && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) <= 63072000
                  holidays:
                    description: Local dates that are not working days, such as "2026-12-25".
                    items:
                      format: date
                      type: string
                    maxItems: 512
                    type: array
                  inputs:
                    description: Series that the models may read beside the metrics, and that need no replicas themselves, such as a gateway's traffic. One that does not help is dropped. The models auto, lstm, hbnn, lstmd and gru read them.
                    items:
                      properties:
                        name:
                          description: The input's name in status and in /metrics. No metric may have it.
                          maxLength: 63
                          type: string
                          x-kubernetes-validations:
                          - message: write a name of lower-case letters, digits and inner hyphens, such as requests
                            rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')
                        query:
                          description: PromQL that gives one series, in any unit.
                          maxLength: 8192
                          minLength: 1
                          type: string
                      required:
                      - name
                      - query
                      type: object
                    maxItems: 8
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                  lstm:
                    description: Settings of the `lstm` model.
                    properties:
                      batch:
                        description: Examples in a training step, from 1 to 1024. Searched by default.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      layers:
                        description: LSTM layers, from 1 to 5. Searched by default.
                        format: int32
                        maximum: 5
                        minimum: 1
                        type: integer
                      length:
                        description: Samples that the network reads, from 1 to 1024. Searched by default.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      maxBatch:
                        description: The largest batch to search, from 1 to 1024. By default 128 for scaling, and otherwise the paper's 1024.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      maxLayers:
                        description: The most layers to search, from 1 to 5. By default 2 for scaling, and otherwise the paper's 5.
                        format: int32
                        maximum: 5
                        minimum: 1
                        type: integer
                      maxLength:
                        description: The longest length to search, from 1 to 1024. By default 128 for scaling, and otherwise the paper's 512.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      maxUnits:
                        description: The most units to search, from 1 to 128. By default 32 for scaling, and otherwise the paper's 100.
                        format: int32
                        maximum: 128
                        minimum: 1
                        type: integer
                      plain:
                        default: false
                        description: Use the paper's own form, which reads and predicts min-max scaled samples. By default the network predicts the change from the recent level and also knows the time of day, which is usually more accurate.
                        type: boolean
                      search:
                        default: bayesian
                        description: 'How hyperparameters are searched: bayesian, random or grid.'
                        enum:
                        - bayesian
                        - random
                        - grid
                        type: string
                      units:
                        description: Units in each layer, from 1 to 128. Searched by default.
                        format: int32
                        maximum: 128
                        minimum: 1
                        type: integer
                      work:
                        default: 1.0
                        description: How long each candidate trains, as a multiple of the usual, from 0.01 to 100.
                        format: double
                        maximum: 100
                        minimum: 0.01
                        type: number
                    type: object
                  model:
                    default: auto
                    description: The forecasting model. Until it has enough history, the forecast is the last sample plus a learned margin.
                    enum:
                    - auto
                    - lstm
                    - hbnn
                    - lstmd
                    - attention
                    - gru
                    - bayes
                    - last
                    - seasonal
                    - sma
                    - wma
                    - ema
                    - ar
                    - prior
                    type: string
                  retrainEvery:
                    default: 1d
                    description: The longest time between two trainings. A change of pattern brings one sooner.
                    maxLength: 24
                    type: string
                    x-kubernetes-validations:
                    - message: write a duration from 1m to 365d in whole numbers, largest unit first, such as 24h
                      rule: self != '' && self.matches('^([0-9]{1,6}w)?([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) >= 60 && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) <= 31536000
                  step:
                    default: 1m
                    description: The time between samples, from 5s to 1h.
                    maxLength: 24
                    type: string
                    x-kubernetes-validations:
                    - message: write a duration from 5s to 1h in whole numbers, largest unit first, such as 1m
                      rule: self != '' && self.matches('^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && duration(self).getSeconds() >= 5 && duration(self).getSeconds() <= 3600
                  timeZone:
                    default: UTC
                    description: The IANA zone whose clock the workload's users, holidays and schedules follow.
                    maxLength: 64
                    type: string
                    x-kubernetes-validations:
                    - message: set timeZone to a name from the IANA database, such as Europe/Berlin
                      rule: self.matches('^[A-Z]') && self != 'Local' && timestamp(0).getHours(self) >= 0
                  tuning:
                    default: {}
                    description: The search for hyperparameters.
                    properties:
                      trials:
                        default: 8
                        description: The candidates of a full search. Raising it starts a search, and routine retraining goes on with a quarter as many.
                        format: int32
                        maximum: 100
                        minimum: 1
                        type: integer
                    type: object
                type: object
                x-kubernetes-validations:
                - message: 'make history from 10 to 250000 steps long: change history or step'
                  rule: '!has(self.history) || !has(self.step) || !(self.history != '''' && self.history.matches(''^([0-9]{1,6}w)?([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$'') && self.step != '''' && self.step.matches(''^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$'')) || (int(''0'' + self.history.find(''[0-9]+w'').replace(''w'', '''')) * 604800 + int(''0'' + self.history.find(''[0-9]+d'').replace(''d'', '''')) * 86400 + duration(''0s'' + self.history.find(''([0-9]+[hms])+$'')).getSeconds()) >= 10 * duration(self.step).getSeconds() && (int(''0'' + self.history.find(''[0-9]+w'').replace(''w'', '''')) * 604800 + int(''0'' + self.history.find(''[0-9]+d'').replace(''d'', '''')) * 86400 + duration(''0s'' + self.history.find(''([0-9]+[hms])+$'')).getSeconds()) <= 250000 * duration(self.step).getSeconds()'
              guards:
                description: 'Limits on a latency or an error rate. While one is broken the pods count as full: none is removed, and more are added for as long as they help.'
                items:
                  properties:
                    above:
                      description: 'The guard is broken while the query gives more than this. Quote a fraction: "0.3".'
                      maxLength: 40
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                      - message: set above to a number or quantity of zero or more, such as "0.3" or 300m
                        rule: 'type(self) == int ? self >= 0 : isQuantity(self) && quantity(self).compareTo(quantity(''0'')) >= 0'
                    name:
                      description: The guard's name in status and in /metrics.
                      maxLength: 63
                      type: string
                      x-kubernetes-validations:
                      - message: write a name of lower-case letters, digits and inner hyphens, such as requests
                        rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')
                    query:
                      description: PromQL that gives one series that rises when pods are too few, such as a latency or an error rate.
                      maxLength: 8192
                      minLength: 1
                      type: string
                  required:
                  - above
                  - name
                  - query
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              interval:
                default: 30s
                description: The time between decisions, from 1s to 1h.
                maxLength: 24
                type: string
                x-kubernetes-validations:
                - message: write a duration from 1s to 1h in whole numbers, largest unit first, such as 30s
                  rule: self != '' && self.matches('^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && duration(self).getSeconds() >= 1 && duration(self).getSeconds() <= 3600
              leadTime:
                description: The time from asking for a pod until it serves, up to 6h. By default, the pods' measured time to Ready.
                maxLength: 24
                type: string
                x-kubernetes-validations:
                - message: write a duration from 0s to 6h in whole numbers, largest unit first, such as 1m30s
                  rule: self != '' && self.matches('^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && duration(self).getSeconds() >= 0 && duration(self).getSeconds() <= 21600
              maxReplicas:
                description: The most replicas.
                format: int32
                minimum: 1
                type: integer
              metrics:
                description: The measures of total demand. The one that needs most replicas decides.
                items:
                  properties:
                    container:
                      description: 'For a resource, or the CPU that a capacity is learned from: count only this container of each pod.'
                      maxLength: 63
                      type: string
                      x-kubernetes-validations:
                      - message: write a name of lower-case letters, digits and inner hyphens, such as requests
                        rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')
                    counts:
                      description: 'For a query: offered if it counts requests before the pods, as at an ingress; served if it counts only what the pods get done. By default this is inferred from the series and from how they answer a change of pods.'
                      enum:
                      - offered
                      - served
                      type: string
                    name:
                      description: The metric's name in status, in /metrics and in its ForecastModel.
                      maxLength: 63
                      type: string
                      x-kubernetes-validations:
                      - message: write a name of lower-case letters, digits and inner hyphens, such as requests
                        rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')
                    perReplica:
                      description: 'What one replica can serve, as a whole number or a quantity. Quote a fraction: "0.5". For a queue it is messages a second, and is learned if absent.'
                      maxLength: 40
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                      - message: set perReplica to a number or quantity above zero, such as 120, "0.5" or 512Mi
                        rule: 'type(self) == int ? self > 0 : isQuantity(self) && quantity(self).isGreaterThan(quantity(''0''))'
                    query:
                      description: 'PromQL that gives one series: the demand on all replicas together, never a mean per pod.'
                      maxLength: 8192
                      minLength: 1
                      type: string
                    queue:
                      description: 'In place of a query: a queue that the replicas work off. Its arrivals are the demand.'
                      properties:
                        arrivals:
                          description: 'With backlog: PromQL that gives the messages that arrive in a second. By default, completions plus the growth of the backlog.'
                          maxLength: 1500
                          minLength: 1
                          type: string
                        backlog:
                          description: 'For any other broker: PromQL that gives the messages that wait for a worker.'
                          maxLength: 1500
                          minLength: 1
                          type: string
                        completions:
                          description: 'With backlog: PromQL that gives the messages that all workers finish in a second. By default, arrivals less the growth of the backlog.'
                          maxLength: 1500
                          minLength: 1
                          type: string
                        inProgress:
                          description: 'With backlog: PromQL that gives the messages that workers have taken and not finished.'
                          maxLength: 1500
                          minLength: 1
                          type: string
                        kafka:
                          description: A Kafka consumer group on one topic, read from the series of kafka_exporter.
                          properties:
                            group:
                              description: The workers' consumer group.
                              maxLength: 255
                              minLength: 1
                              type: string
                            topic:
                              description: The topic's name.
                              maxLength: 255
                              minLength: 1
                              type: string
                          required:
                          - group
                          - topic
                          type: object
                        labels:
                          additionalProperties:
                            maxLength: 128
                            type: string
                          description: 'For those three: labels that choose one broker''s series, where several have a queue of this name.'
                          maxProperties: 4
                          type: object
                        maxWait:
                          description: How long a message may wait for a worker, from 1s to 24h.
                          maxLength: 24
                          type: string
                          x-kubernetes-validations:
                          - message: write a duration from 1s to 1d in whole numbers, largest unit first, such as 2m
                            rule: self != '' && self.matches('^([0-9]{1,6}w)?([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) >= 1 && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) <= 86400
                        rabbitmq:
                          description: A RabbitMQ queue, read from the series of the plugin rabbitmq_prometheus.
                          properties:
                            queue:
                              description: The queue's name.
                              maxLength: 255
                              minLength: 1
                              type: string
                            vhost:
                              default: /
                              description: Its virtual host.
                              maxLength: 255
                              minLength: 1
                              type: string
                          required:
                          - queue
                          type: object
                        redisStream:
                          description: A consumer group on a Redis stream, read from the series of redis_exporter.
                          properties:
                            group:
                              description: The workers' consumer group.
                              maxLength: 255
                              minLength: 1
                              type: string
                            stream:
                              description: The stream's key.
                              maxLength: 255
                              minLength: 1
                              type: string
                          required:
                          - group
                          - stream
                          type: object
                      required:
                      - maxWait
                      type: object
                      x-kubernetes-validations:
                      - message: give a queue exactly one of rabbitmq, kafka, redisStream and backlog (your own PromQL)
                        rule: '(has(self.rabbitmq) ? 1 : 0) + (has(self.kafka) ? 1 : 0) + (has(self.redisStream) ? 1 : 0) + (has(self.backlog) ? 1 : 0) == 1'
                      - message: give arrivals or completions beside backlog, since a backlog alone does not tell how much work comes
                        rule: '!has(self.backlog) || has(self.arrivals) || has(self.completions)'
                      - message: 'remove arrivals, completions and inProgress, which go with backlog: this broker has built-in queries'
                        rule: has(self.backlog) || !(has(self.arrivals) || has(self.completions) || has(self.inProgress))
                      - message: 'remove labels, and write them into the queries: they only narrow built-in ones'
                        rule: '!has(self.backlog) || !has(self.labels)'
                    resource:
                      description: 'In place of a query: the cores or bytes that the target''s own pods use.'
                      enum:
                      - cpu
                      - memory
                      type: string
                    utilization:
                      description: 'In place of perReplica: what one replica can serve, in percent of its requests. With a query, the capacity is learned, as the demand at which a pod uses this much of its CPU request.'
                      format: int32
                      minimum: 0
                      type: integer
                      x-kubernetes-validations:
                      - message: set utilization to a percentage of the pods' requests, 1 or more, such as 70
                        rule: self >= 1
                    warmUp:
                      description: 'For a resource, or the CPU that a capacity is learned from: how long a new container''s use is start-up work and not demand. By default the lead time, and at least 1m.'
                      maxLength: 24
                      type: string
                      x-kubernetes-validations:
                      - message: write a duration from 0s to 1h in whole numbers, largest unit first, such as 1m
                        rule: self != '' && self.matches('^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && duration(self).getSeconds() >= 0 && duration(self).getSeconds() <= 3600
                    window:
                      description: 'For a resource, a broker''s queue, or the CPU that a capacity is learned from: the range that one reading covers. It must hold two scrapes or more. By default four scrape intervals, and at least 2m.'
                      maxLength: 24
                      type: string
                      x-kubernetes-validations:
                      - message: write a duration from 5s to 1h in whole numbers, largest unit first, such as 2m
                        rule: self != '' && self.matches('^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && duration(self).getSeconds() >= 5 && duration(self).getSeconds() <= 3600
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: give a metric exactly one of query (PromQL), resource (cpu or memory) and queue
                    rule: '(has(self.query) ? 1 : 0) + (has(self.resource) ? 1 : 0) + (has(self.queue) ? 1 : 0) == 1'
                  - message: give a query metric perReplica, the demand that one replica serves, or else utilization to have that learned
                    rule: '!has(self.query) || has(self.utilization) != has(self.perReplica)'
                  - message: give a resource metric exactly one of utilization and perReplica
                    rule: '!has(self.resource) || has(self.utilization) != has(self.perReplica)'
                  - message: 'remove container, window and warmUp: only a resource metric has them, or a query with utilization'
                    rule: '!has(self.query) || has(self.utilization) || !(has(self.container) || has(self.window) || has(self.warmUp))'
                  - message: 'remove counts: only a query metric has it'
                    rule: has(self.query) || !has(self.counts)
                  - message: 'remove utilization, container and warmUp: a queue''s worker has a rate, which is perReplica or else is learned'
                    rule: '!has(self.queue) || !(has(self.utilization) || has(self.container) || has(self.warmUp))'
                  - message: 'remove window: a queue''s own queries state the range of their rates'
                    rule: '!has(self.queue) || !has(self.queue.backlog) || !has(self.window)'
                maxItems: 8
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              minReplicas:
                default: 1
                description: The fewest replicas. 0 needs a query, a queue or a schedule. With schedules alone, no replica runs outside them.
                format: int32
                minimum: 0
                type: integer
              mode:
                default: Scale
                description: Scale sets the replicas. Observe only reports. HpaFloor raises minReplicas of the target's existing HPA.
                enum:
                - Scale
                - Observe
                - HpaFloor
                type: string
              outageHold:
                default: 30m
                description: The longest time to keep capacity when demand falls far below the forecast, up to 7d. 0s never keeps it.
                maxLength: 24
                type: string
                x-kubernetes-validations:
                - message: write a duration from 0s to 7d in whole numbers, largest unit first, such as 30m
                  rule: self != '' && self.matches('^([0-9]{1,6}w)?([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) >= 0 && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) <= 604800
              scaleTargetRef:
                description: The workload, in the same namespace. Anything with a scale subresource works.
                properties:
                  apiVersion:
                    default: apps/v1
                    description: The workload's group and version.
                    maxLength: 317
                    pattern: ^([a-z0-9][-a-z0-9.]*/)?[a-z][-a-z0-9]*$
                    type: string
                  kind:
                    default: Deployment
                    description: The workload's kind.
                    maxLength: 63
                    pattern: ^[A-Za-z][-A-Za-z0-9]*$
                    type: string
                  name:
                    description: The workload's name.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                required:
                - name
                type: object
              schedules:
                description: Events that are known in advance, by their size or their replicas. The replicas are asked for a lead time before the start.
                items:
                  properties:
                    cron:
                      description: 'When the event starts, again and again: minute hour day month weekday, in forecast.timeZone.'
                      maxLength: 256
                      type: string
                      x-kubernetes-validations:
                      - message: write five fields, minute hour day month weekday, such as "0 9 * * 5"
                        rule: self.matches('^ *(@[a-z]+|[^ ]+( +[^ ]+){4}) *$')
                    date:
                      description: 'In place of cron, its one start: 2026-11-27T09:00 in forecast.timeZone, or a time with an offset.'
                      maxLength: 32
                      type: string
                      x-kubernetes-validations:
                      - message: write a local time such as 2026-11-27T09:00, or one with an offset such as 2026-11-27T09:00:00Z
                        rule: self.matches('^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?(Z|[-+][0-9]{2}:[0-9]{2})?)?$')
                    demandFactor:
                      description: 'How many times the usual demand of that time the event brings, from 1 to 100. Quote a fraction: "2.5". The period is left out of training.'
                      maxLength: 40
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                      - message: set demandFactor to a multiple of the usual demand from 1 to 100, such as "2.5"
                        rule: 'type(self) == int ? self >= 1 && self <= 100 : isQuantity(self) && quantity(self).compareTo(quantity(''1'')) >= 0 && quantity(self).compareTo(quantity(''100'')) <= 0'
                    duration:
                      description: How long the event lasts.
                      maxLength: 24
                      type: string
                      x-kubernetes-validations:
                      - message: write a duration from 1s to 365d in whole numbers, largest unit first, such as 4h
                        rule: self != '' && self.matches('^([0-9]{1,6}w)?([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) >= 1 && (int('0' + self.find('[0-9]+w').replace('w', '')) * 604800 + int('0' + self.find('[0-9]+d').replace('d', '')) * 86400 + duration('0s' + self.find('([0-9]+[hms])+$')).getSeconds()) <= 31536000
                    minReplicas:
                      description: In place of demandFactor or beside it, the fewest replicas during the event. maxReplicas still applies.
                      format: int32
                      minimum: 0
                      type: integer
                    name:
                      description: The name that status gives while the event applies.
                      maxLength: 63
                      minLength: 1
                      type: string
                  required:
                  - duration
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: give a schedule exactly one of cron and date
                    rule: has(self.cron) != has(self.date)
                  - message: give a schedule demandFactor, minReplicas or both
                    rule: has(self.minReplicas) || has(self.demandFactor)
                  - message: 'with demandFactor, give cron one minute and one hour, such as "0 9 * * 5": what comes more often than daily is the usual demand'
                    rule: '!has(self.demandFactor) || !has(self.cron) || self.cron.matches(''^ *([0-9]+ +[0-9]+ |@daily|@weekly|@monthly|@yearly|@annually)'')'
                maxItems: 64
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              source:
                default: default
                description: The Prometheus to ask, by the name that the cluster's administrator gave it.
                maxLength: 253
                minLength: 1
                type: string
              startCost:
                default: 10m
                description: Starting a pod costs as much as keeping one for this long, up to 6h. More gives fewer changes. 0s makes starts free.
                maxLength: 24
                type: string
                x-kubernetes-validations:
                - message: write a duration from 0s to 6h in whole numbers, largest unit first, such as 10m
                  rule: self != '' && self.matches('^([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?$') && duration(self).getSeconds() >= 0 && duration(self).getSeconds() <= 21600
              suspend:
                default: false
                description: Stops all decisions and leaves the replicas as they are. An HPA gets its own minReplicas back.
                type: boolean
            required:
            - maxReplicas
            - metrics
            - scaleTargetRef
            type: object
            x-kubernetes-validations:
            - message: 'minReplicas is above maxReplicas: lower the first or raise the second'
              rule: self.minReplicas <= self.maxReplicas
            - message: 'minReplicas 0 needs a query metric or a schedule, or else a queue, since no pod is left to use cpu or memory: add one, or set it to 1'
              rule: self.minReplicas > 0 || self.metrics.exists(metric, !has(metric.resource)) || has(self.schedules) && self.schedules.exists(it, has(it.minReplicas) && it.minReplicas > 0)
            - message: 'minReplicas 0 needs a query that counts offered load, since no pod is left to serve any: add one, or set it to 1'
              rule: self.minReplicas > 0 || !self.metrics.exists(metric, has(metric.counts)) || self.metrics.exists(metric, !has(metric.resource) && !(has(metric.counts) && metric.counts == 'served'))
          status:
            description: The operator's report. It is rewritten when a count, a model or a condition changes, and otherwise every five minutes; /metrics has the numbers of every decision.
            properties:
              coming:
                description: The schedules and DemandEvents that are under way or begin within a week, the earliest first. At most 16.
                items:
                  properties:
                    demandFactor:
                      description: How many times the usual demand it brings.
                      format: double
                      type: number
                    from:
                      description: When it starts.
                      format: date-time
                      type: string
                    name:
                      description: The schedule's name, or DemandEvent/ and that of the object.
                      type: string
                    needed:
                      description: The most replicas that it calls for. Absent while the usual demand or the capacity is unknown.
                      format: int32
                      minimum: 0
                      type: integer
                    replicas:
                      description: The same within minReplicas and maxReplicas.
                      format: int32
                      minimum: 0
                      type: integer
                    to:
                      description: When it ends.
                      format: date-time
                      type: string
                  required:
                  - from
                  - name
                  - to
                  type: object
                type: array
              comparison:
                description: foresail's decisions beside a simulated HPA's, on the same demand and the same simulated pods, and beside the replicas that really ran.
                properties:
                  actual:
                    description: The totals of the replicas that really ran, whoever asked for them.
                    properties:
                      hours:
                        description: The time that these totals cover. It does not pass while no decision is made.
                        format: double
                        type: number
                      hoursKnown:
                        description: The part of it in which demand was known.
                        format: double
                        type: number
                      minutesShort:
                        description: Time in which demand exceeded what the ready replicas can serve.
                        format: double
                        type: number
                      podsStarted:
                        description: Replicas added. Each costs as much as a replica for startCost.
                        format: int64
                        minimum: 0
                        type: integer
                      replicaHours:
                        description: Replicas asked for, summed over time.
                        format: double
                        type: number
                      scalingActions:
                        description: Changes of the count.
                        format: int64
                        minimum: 0
                        type: integer
                    required:
                    - minutesShort
                    - replicaHours
                    - scalingActions
                    type: object
                  beforeActual:
                    description: 'If an earlier release began the totals: foresail''s up to when those of actual began. Subtract them to compare.'
                    properties:
                      hours:
                        description: The time that these totals cover. It does not pass while no decision is made.
                        format: double
                        type: number
                      hoursKnown:
                        description: The part of it in which demand was known.
                        format: double
                        type: number
                      minutesShort:
                        description: Time in which demand exceeded what the ready replicas can serve.
                        format: double
                        type: number
                      podsStarted:
                        description: Replicas added. Each costs as much as a replica for startCost.
                        format: int64
                        minimum: 0
                        type: integer
                      replicaHours:
                        description: Replicas asked for, summed over time.
                        format: double
                        type: number
                      scalingActions:
                        description: Changes of the count.
                        format: int64
                        minimum: 0
                        type: integer
                    required:
                    - minutesShort
                    - replicaHours
                    - scalingActions
                    type: object
                  foresail:
                    description: The totals of foresail's decisions.
                    properties:
                      hours:
                        description: The time that these totals cover. It does not pass while no decision is made.
                        format: double
                        type: number
                      hoursKnown:
                        description: The part of it in which demand was known.
                        format: double
                        type: number
                      minutesShort:
                        description: Time in which demand exceeded what the ready replicas can serve.
                        format: double
                        type: number
                      podsStarted:
                        description: Replicas added. Each costs as much as a replica for startCost.
                        format: int64
                        minimum: 0
                        type: integer
                      replicaHours:
                        description: Replicas asked for, summed over time.
                        format: double
                        type: number
                      scalingActions:
                        description: Changes of the count.
                        format: int64
                        minimum: 0
                        type: integer
                    required:
                    - minutesShort
                    - replicaHours
                    - scalingActions
                    type: object
                  hpa:
                    description: The totals of the simulated HPA.
                    properties:
                      hours:
                        description: The time that these totals cover. It does not pass while no decision is made.
                        format: double
                        type: number
                      hoursKnown:
                        description: The part of it in which demand was known.
                        format: double
                        type: number
                      minutesShort:
                        description: Time in which demand exceeded what the ready replicas can serve.
                        format: double
                        type: number
                      podsStarted:
                        description: Replicas added. Each costs as much as a replica for startCost.
                        format: int64
                        minimum: 0
                        type: integer
                      replicaHours:
                        description: Replicas asked for, summed over time.
                        format: double
                        type: number
                      scalingActions:
                        description: Changes of the count.
                        format: int64
                        minimum: 0
                        type: integer
                    required:
                    - minutesShort
                    - replicaHours
                    - scalingActions
                    type: object
                  hpaUtilization:
                    description: The simulated HPA's target in percent.
                    format: int32
                    minimum: 0
                    type: integer
                  since:
                    description: When the totals began. They begin anew when spec.comparison changes.
                    format: date-time
                    type: string
                required:
                - foresail
                - hpa
                - hpaUtilization
                - since
                type: object
              conditions:
                description: Ready, MetricsAvailable, ForecastReady, ScalingLimited, Conflict, OutageHold, Saturated and Questionable. For a query with utilization, also CapacityLearned. For a queue, QueueAtRisk, and CapacityLearned without perReplica. With guards, GuardsHold. While Ready is False, also Stalled or Reconciling. During a pause, also Paused.
                items:
                  properties:
                    lastTransitionTime:
                      description: When status last changed.
                      format: date-time
                      type: string
                    message:
                      description: The cause, and what to do about it.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that the condition is about.
                      format: int64
                      type: integer
                    reason:
                      description: A fixed word for the cause.
                      type: string
                    status:
                      description: True or False.
                      type: string
                    type:
                      description: What the condition is about.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              currentReplicas:
                description: The replicas that the workload asks for.
                format: int32
                minimum: 0
                type: integer
              decisionTime:
                description: When that decision was made.
                format: date-time
                type: string
              desiredReplicas:
                description: The count of the last decision. In mode HpaFloor, the floor.
                format: int32
                minimum: 0
                type: integer
              guards:
                description: Each guard at the last decision.
                items:
                  properties:
                    above:
                      description: Its limit.
                      format: double
                      type: number
                    broken:
                      description: Whether it makes the pods count as full.
                      type: boolean
                    name:
                      description: The guard's name in the spec.
                      type: string
                    value:
                      description: What its query gave. Absent while that is unknown.
                      format: double
                      type: number
                  required:
                  - above
                  - broken
                  - name
                  type: object
                type: array
              journal:
                description: The newest entries of the journal that `foresail explain --at` and `--since` read, packed. Older ones are in a ForecastModel.
                type: string
              lastScaleTime:
                description: When the operator last changed the count.
                format: date-time
                type: string
              leadTime:
                description: 'The lead time in use: the spec''s, or else the measured one.'
                maxLength: 24
                type: string
              lease:
                description: The Lease of the operator that reports, as namespace/name. While nobody holds it, this report is not kept up.
                type: string
              limit:
                description: The rule that moved the count away from what the metrics need, if any did.
                type: string
              metrics:
                description: Each metric's part in the last decision, and its model.
                items:
                  properties:
                    aleatoricSpread:
                      description: The part that is chance in the load itself.
                      format: double
                      type: number
                    backlog:
                      description: 'For a queue: the messages that wait for a worker. Absent while that is unknown.'
                      format: double
                      type: number
                    coverage:
                      description: The share of recent bounds that held, from 0 to 1.
                      format: double
                      type: number
                    cpuPerUnit:
                      description: 'For a learned capacity: the cores that one unit of demand costs.'
                      format: double
                      type: number
                    current:
                      description: Total demand now; while Saturated is True, the least that it can be. Absent while it is unknown.
                      format: double
                      type: number
                    epistemicSpread:
                      description: The part of the Bayesian network's doubt about the peak that more history would remove, as a standard deviation.
                      format: double
                      type: number
                    expectedWait:
                      description: 'For a queue: how long a message that arrives now is expected to wait.'
                      maxLength: 24
                      type: string
                    forecast:
                      description: The expected peak over the lead window.
                      format: double
                      type: number
                    fullAt:
                      description: The load at which a pod was found to be full, if the metric counts only what is served.
                      format: double
                      type: number
                    idleCpu:
                      description: 'For a learned capacity: the cores that a pod uses with no demand. 0 until the load on a pod has varied enough.'
                      format: double
                      type: number
                    inputs:
                      description: 'The other series that the model is offered: the other metrics, and forecast.inputs.'
                      items:
                        properties:
                          gain:
                            description: The share of the validation error that it took away, from 0 to 1.
                            format: double
                            type: number
                          lead:
                            description: How much earlier than the metric it moves.
                            maxLength: 24
                            type: string
                          missing:
                            description: Its newest sample is unknown, so the forecast does without it.
                            type: boolean
                          name:
                            description: The name of the metric or input.
                            type: string
                          used:
                            description: Whether the model in use reads it. One that did not help on validation data is not read.
                            type: boolean
                        required:
                        - name
                        - used
                        type: object
                      type: array
                    maxWait:
                      description: 'For a queue: how long it may wait.'
                      maxLength: 24
                      type: string
                    members:
                      description: The members of a model that has several.
                      items:
                        properties:
                          name:
                            description: The member's name.
                            type: string
                          weight:
                            description: Its share in the latest forecast, from 0 to 1.
                            format: double
                            type: number
                        required:
                        - name
                        - weight
                        type: object
                      type: array
                    model:
                      description: 'The model in use: last until one has been trained.'
                      type: string
                    modelDetail:
                      default: ''
                      description: Its hyperparameters.
                      type: string
                    name:
                      description: The metric's name in the spec.
                      type: string
                    outlook:
                      description: Expected mean demand over consecutive periods, up to 16 hours ahead.
                      items:
                        properties:
                          mean:
                            description: The expected mean demand.
                            format: double
                            type: number
                          until:
                            description: When the period ends and the next begins.
                            format: date-time
                            type: string
                        required:
                        - mean
                        - until
                        type: object
                      type: array
                    partitions:
                      description: 'For a Kafka topic: its partitions, and so the most consumers that get work.'
                      format: int32
                      minimum: 0
                      type: integer
                    perReplica:
                      description: What one replica can serve. Absent while it is to be learned and is not, when the count follows the pods' CPU or a queue's backlog.
                      format: double
                      type: number
                    replicas:
                      description: The replicas that this metric needs.
                      format: int32
                      minimum: 0
                      type: integer
                    samplesHeld:
                      default: 0
                      description: Known samples in the history.
                      format: int32
                      minimum: 0
                      type: integer
                    samplesNeeded:
                      default: 0
                      description: Known samples that the chosen model needs.
                      format: int32
                      minimum: 0
                      type: integer
                    search:
                      description: The search for its networks' hyperparameters.
                      properties:
                        guided:
                          default: 0
                          description: Those of them that the Gaussian process chose.
                          format: int32
                          minimum: 0
                          type: integer
                        loss:
                          description: Their bound's loss on validation data, over that of the last value with a margin. Below 1 is better.
                          format: double
                          type: number
                        progress:
                          description: 'While a search runs: the share of it that is done, from 0 to 1. It stays 0 for one in a Job.'
                          format: double
                          type: number
                        trials:
                          default: 0
                          description: The candidates tried so far, over all searches.
                          format: int32
                          minimum: 0
                          type: integer
                        winner:
                          description: The hyperparameters that won the latest search.
                          type: string
                      type: object
                    trainedAt:
                      description: When the model was trained.
                      format: date-time
                      type: string
                    upper:
                      description: The calibrated bound on that peak.
                      format: double
                      type: number
                    workerRate:
                      description: 'For a queue: the messages a second that one worker was measured to finish. A restart goes on from it.'
                      format: double
                      type: number
                  required:
                  - model
                  - name
                  type: object
                type: array
              observedGeneration:
                description: The generation of the spec that this report is about; -1 until the operator has seen the object.
                format: int64
                type: integer
              pastEvents:
                description: The periods of the latest events with a demandFactor. They stay out of training when their schedules have gone.
                items:
                  properties:
                    from:
                      description: When it started.
                      format: date-time
                      type: string
                    to:
                      description: When it ended, or will.
                      format: date-time
                      type: string
                  required:
                  - from
                  - to
                  type: object
                type: array
              podRequests:
                description: What one of the workload's pods requests, as a mean over those last seen.
                properties:
                  cores:
                    default: 0.0
                    description: Cores.
                    format: double
                    type: number
                  gib:
                    default: 0.0
                    description: Memory, in GiB.
                    format: double
                    type: number
                  gpus:
                    default: 0.0
                    description: Whole GPUs.
                    format: double
                    type: number
                type: object
              questionable:
                description: Each way in which the spec may not do what its writer meant. The condition Questionable has the first.
                items:
                  properties:
                    message:
                      description: The cause, and what to do about it.
                      type: string
                    reason:
                      description: NotTotalDemand, ScheduleAboveMax, MaxReplicasTooLow, EventUnusable or SchedulePast.
                      type: string
                  required:
                  - message
                  - reason
                  type: object
                type: array
              reason:
                description: The arithmetic of the last decision, in one sentence.
                type: string
              recentScales:
                description: The latest changes, oldest first. The policies of spec.behavior count them after a restart.
                items:
                  properties:
                    from:
                      description: The count before.
                      format: int32
                      minimum: 0
                      type: integer
                    time:
                      description: When the count was changed.
                      format: date-time
                      type: string
                    to:
                      description: The count after.
                      format: int32
                      minimum: 0
                      type: integer
                  required:
                  - from
                  - time
                  - to
                  type: object
                type: array
              scaledToZero:
                default: false
                description: True while the workload is at zero by the operator's choice. Any other zero is a person's, and stays.
                type: boolean
              target:
                description: The workload, as kind/name.
                type: string
            type: object
            default:
              observedGeneration: -1
        required:
        - spec
        title: WorkloadForecast
        type: object
    served: true
    storage: true
    subresources:
      status: {}
