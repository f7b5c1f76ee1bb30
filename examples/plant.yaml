# yaml-language-server: $schema=../config.schema.json
# A 48H with an OPTO-22 rack on CN1 and TTL sensors on CN2. docs/configuration.md explains each key.
version: 1

server:
  port: 4840
  advertise: [cell7.example] # the name that clients use

security:
  anonymous: observer # a client with a trusted certificate may read without a login

scan: { period: 1ms, priority: 80 }

cards:
  - name: Card0
    model: 48H
    device: "0000:03:05.0" # from `pcidio-opcua list`
    polarity: { CN1: active-low, CN2: active-high }
    outputs: [P1A, P1CU] # every other group is an input
    lines:
      P1A0: { tag: Pump1, description: Feed pump }
      P1A1: { tag: ReadyLamp, initial: on }
      P1A2: { tag: VentValve, safe: on } # opens when the server stops
      P1B0: { tag: DoorClosed, invert: true, debounce: 5ms, alarm: { normal: on, severity: 700, message: Door open } }
      P2A0: { tag: PartPresent, stretch: 1s } # long enough for an HMI that polls
