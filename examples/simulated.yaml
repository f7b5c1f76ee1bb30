# yaml-language-server: $schema=../config.schema.json
# A simulated 96H that only this machine can reach, with no login. For trying clients out.
server: { host: 127.0.0.1, port: 4840 }
security: { anonymous: engineer, allowUnencrypted: true }
cards:
  - name: Card0
    model: 96H
    device: simulated
    outputs: [P1A, P2A]
    lines:
      P1A0: { tag: Pump1, description: Feed pump }
      P1B0: { tag: Pump1Running }
      P1B1: { tag: DoorOpen, debounce: 5ms, alarm: { severity: 700, message: Door open } }
