# Feeds AnalyticDB for MySQL, with tables of one shape merged into one.
source:
  type: floe # or polardbx, or mysql
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

destination:
  type: analyticdb-mysql
  host: ${ADB_HOST}
  user: ${ADB_USER}
  password: ${ADB_PASSWORD}

merge: true
databases:
  - name: shop
    tables:
      - name: orders*
        to: all_orders
        sharding: DISTRIBUTED BY HASH(id)
