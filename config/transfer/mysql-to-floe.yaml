# Moves a MySQL or MariaDB database into sharded Floe tables, and keeps it in step until the cut-over.
#   SOURCE_PASSWORD=... floe transfer run config/transfer/mysql-to-floe.yaml
# Every key is described in docs/transfer-reference.md.
source:
  type: mysql
  host: 127.0.0.1
  port: ${SOURCE_PORT:-3306}
  user: ${SOURCE_USER:-root}
  password: ${SOURCE_PASSWORD}

destination:
  type: floe # or polardbx
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

databases:
  - name: shop
    tables:
      - name: orders
        sharding: DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2
      - name: regions
        sharding: BROADCAST
      - "*" # the other tables, unsharded
