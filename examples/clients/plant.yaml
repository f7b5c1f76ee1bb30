# The server that the tours expect. It is as closed as any new configuration: see docs/clients.md.
server: { host: 127.0.0.1 }
cards:
  - model: 48H
    device: simulated
    outputs: [P1A]
