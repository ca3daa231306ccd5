# Feeds PostgreSQL, where each source database becomes a schema. For AnalyticDB, the type is analyticdb-postgresql.
source:
  type: floe # or polardbx, or mysql
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

destination:
  type: postgresql
  host: 127.0.0.1
  port: ${PGPORT:-5432}
  user: ${PGUSER:-postgres}
  password: ${PGPASSWORD}
  database: postgres

databases:
  - shop
