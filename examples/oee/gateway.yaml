name: line1
vsoa:
  listen: 127.0.0.1:3001
plcs:
  press:
    driver: s7
    host: 127.0.0.1
    port: 10102
    tags:
      RUNNING: M0.0
services:
  - ./availability.ts
