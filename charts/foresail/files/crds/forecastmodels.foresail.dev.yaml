apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: forecastmodels.foresail.dev
spec:
  group: foresail.dev
  names:
    categories:
    - foresail
    kind: ForecastModel
    plural: forecastmodels
    singular: forecastmodel
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.forecast
      name: Forecast
      type: string
    - jsonPath: .spec.metric
      name: Metric
      type: string
    - jsonPath: .spec.model
      name: Model
      type: string
    - jsonPath: .spec.trainedAt
      name: Trained
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A trained model, written by the operator and owned by its WorkloadForecast. A restart reuses it.
        properties:
          spec:
            description: One metric's model with its calibration. It is written whole, in one request, so it is never half stored.
            properties:
              data:
                description: The model in its versioned and checksummed stored form, as base64. At most 512 KiB before encoding.
                maxLength: 699052
                type: string
              fingerprint:
                description: A digest of the series that it learned from. A model of another query or source is not used.
                type: string
              forecast:
                description: The name of the WorkloadForecast.
                type: string
              metric:
                description: The name of the metric. Empty in a journal.
                type: string
              model:
                description: The kind of model, or journal for the changes of the count that `foresail explain --since` lists.
                type: string
              trainedAt:
                description: When it was trained.
                format: date-time
                type: string
            required:
            - data
            - fingerprint
            - forecast
            - metric
            - model
            type: object
        required:
        - spec
        title: ForecastModel
        type: object
    served: true
    storage: true
