apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: demandevents.foresail.dev
spec:
  group: foresail.dev
  names:
    categories:
    - foresail
    kind: DemandEvent
    plural: demandevents
    singular: demandevent
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.date
      name: Date
      type: string
    - jsonPath: .spec.cron
      name: Cron
      type: string
    - jsonPath: .spec.duration
      name: Duration
      type: string
    - jsonPath: .spec.demandFactor
      name: Factor
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: An event that is known in advance, such as a sale, for every WorkloadForecast that it selects.
        properties:
          spec:
            description: A schedule, and the WorkloadForecasts that follow it as one of their own.
            properties:
              cron:
                description: 'When the event starts, again and again: minute hour day month weekday.'
                maxLength: 256
                type: string
                x-kubernetes-validations:
                - message: write five fields, minute hour day month weekday, such as "0 9 * * 5"
                  rule: self.matches('^ *(@[a-z]+|[^ ]+( +[^ ]+){4}) *$')
              date:
                description: 'In place of cron, its one start: a local time such as 2026-11-27T09:00, or a time with an offset.'
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: write a local time such as 2026-11-27T09:00, or one with an offset such as 2026-11-27T09:00:00Z
                  rule: self.matches('^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?(Z|[-+][0-9]{2}:[0-9]{2})?)?$')
              demandFactor:
                description: 'How many times its usual demand each workload will get, from 1 to 100. Quote a fraction: "2.5".'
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
                description: In place of demandFactor or beside it, the fewest replicas of each workload. Its maxReplicas still applies.
                format: int32
                minimum: 0
                type: integer
              namespaceSelector:
                description: The labels of the namespaces that it is for. By default, all.
                properties:
                  matchExpressions:
                    description: Requirements that must all hold.
                    items:
                      properties:
                        key:
                          description: The label's key.
                          type: string
                        operator:
                          description: How the label relates to values.
                          enum:
                          - In
                          - NotIn
                          - Exists
                          - DoesNotExist
                          type: string
                        values:
                          description: For In and NotIn.
                          items:
                            type: string
                          type: array
                      required:
                      - key
                      - operator
                      type: object
                      x-kubernetes-validations:
                      - message: give values with In and NotIn, and none with Exists and DoesNotExist
                        rule: (self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)
                    maxItems: 64
                    type: array
                  matchLabels:
                    additionalProperties:
                      type: string
                    description: Labels that must all have these values.
                    type: object
                type: object
              selector:
                description: The labels of the WorkloadForecasts that it is for. By default, all.
                properties:
                  matchExpressions:
                    description: Requirements that must all hold.
                    items:
                      properties:
                        key:
                          description: The label's key.
                          type: string
                        operator:
                          description: How the label relates to values.
                          enum:
                          - In
                          - NotIn
                          - Exists
                          - DoesNotExist
                          type: string
                        values:
                          description: For In and NotIn.
                          items:
                            type: string
                          type: array
                      required:
                      - key
                      - operator
                      type: object
                      x-kubernetes-validations:
                      - message: give values with In and NotIn, and none with Exists and DoesNotExist
                        rule: (self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)
                    maxItems: 64
                    type: array
                  matchLabels:
                    additionalProperties:
                      type: string
                    description: Labels that must all have these values.
                    type: object
                type: object
              timeZone:
                description: The IANA zone of cron, or of a local date. By default each WorkloadForecast's own forecast.timeZone.
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: set timeZone to a name from the IANA database, such as Europe/Berlin
                  rule: self.matches('^[A-Z]') && self != 'Local' && timestamp(0).getHours(self) >= 0
            required:
            - duration
            type: object
            x-kubernetes-validations:
            - message: give a schedule exactly one of cron and date
              rule: has(self.cron) != has(self.date)
            - message: give a schedule demandFactor, minReplicas or both
              rule: has(self.minReplicas) || has(self.demandFactor)
            - message: 'with demandFactor, give cron one minute and one hour, such as "0 9 * * 5": what comes more often than daily is the usual demand'
              rule: '!has(self.demandFactor) || !has(self.cron) || self.cron.matches(''^ *([0-9]+ +[0-9]+ |@daily|@weekly|@monthly|@yearly|@annually)'')'
        required:
        - spec
        title: DemandEvent
        type: object
    served: true
    storage: true
