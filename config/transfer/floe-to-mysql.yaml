# Keeps an archive on a plain server: one region's orders, which are never deleted there.
source:
  type: floe # or polardbx, or mysql
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

destination:
  type: mysql
  host: 127.0.0.1
  port: ${MYSQL_PORT:-3306}
  user: ${MYSQL_USER:-root}
  password: ${MYSQL_PASSWORD}

databases:
  - name: shop
    to: shop_archive
    tables:
      - name: orders
        where: region = 'north'
        operations: [insert, update, alter]
        addColumns:
          - name: changed_at
            type: datetime
            value: __COMMIT_TIMESTAMP__
        etl: e_set(`phone`, str_mask(`phone`, 3, 6, '*'))

throttle:
  full:
    rowsPerSecond: 20000
