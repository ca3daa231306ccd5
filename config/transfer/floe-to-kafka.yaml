# Streams every row, and then every change, to Kafka, in order for each key.
source:
  type: floe # or polardbx, or mysql
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

destination:
  type: kafka
  brokers:
    - ${KAFKA_BROKER:-127.0.0.1:9092}
  topic: shop
  ddlTopic: shop-ddl
  format: canal-json # or dts-avro, or shareplex-json
  partitionBy: key

databases:
  - name: shop
    tables:
      - name: orders
        topic: shop-orders
        partitionKey: [customer_id]
      - "*"
