# Reads a source without a global binlog: its tables and topology from the compute layer, and its rows and changes
# from each storage node, as one subtask per node.
source:
  type: polardbx1
  host: ${DRDS_HOST:-127.0.0.1}
  port: ${DRDS_PORT:-3306}
  user: ${DRDS_USER}
  password: ${DRDS_PASSWORD}
  nodes:
    - id: rds-0
      host: ${NODE0_HOST:-127.0.0.1}
      port: ${NODE0_PORT:-3306}
      user: ${NODE0_USER}
      password: ${NODE0_PASSWORD}
    - id: rds-1
      host: ${NODE1_HOST:-127.0.0.1}
      port: ${NODE1_PORT:-3306}
      user: ${NODE1_USER}
      password: ${NODE1_PASSWORD}

destination:
  type: floe
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

databases:
  - name: shop
    to: shop_moved
