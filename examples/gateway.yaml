# One S7 PLC, served over VSOA and recorded in SQLite.
name: line1
data: ./data
vsoa:
  listen: 127.0.0.1:${VSOA_PORT:-3001}
  password: ${VSOA_PASSWORD}
plcs:
  press:
    driver: s7
    host: ${PLC_HOST:-127.0.0.1}
    port: ${PLC_PORT:-102}
    rack: 0
    slot: 1
    poll: 100ms
    tags:
      MOTOR_SPEED: DB1,REAL4
      E_STOP_PRESSED: I0.0
      RECIPE: DB1,S20.10
      SETPOINT: { address: "DB1,INT2", writable: true, min: 0, max: 1500 }
record:
  - { tags: /tags/, database: internal, table: samples }
