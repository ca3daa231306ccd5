# Copies a database within one Floe under a new sharding rule. Change the destination to reach another Floe.
source:
  type: floe # or polardbx, or mysql
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

destination:
  type: floe
  host: 127.0.0.1
  port: ${FLOE_PORT:-8527}
  user: polardbx_root
  password: ${FLOE_ROOT_PASSWORD:-123456}

databases:
  - name: shop
    to: shop_by_customer
    tables:
      - name: orders
        sharding: DBPARTITION BY HASH(customer_id)
      - "*" # the other tables keep their rules
