# Keeps a cache: each region as a hash under shop:regions:<key>, and each order's total under a key of its own.
source:
  type: floe # or polardbx, or mysql
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

destination:
  type: redis
  host: 127.0.0.1
  port: ${REDIS_PORT:-6379}

databases:
  - name: shop
    tables:
      - regions
      - name: orders
        addColumns:
          - name: __DTS_TP_TO_REDIS_KEY__
            type: text
            value: "'total:' + `id`"
          - name: __DTS_TP_TO_REDIS_VALUE__
            type: text
            value: "`total`"
