version: 1
server: { host: 127.0.0.1, port: 0 }
security: { anonymous: none, allowUnencrypted: true, certsDir: certs }
dataDir: data
scan: { period: 1ms, priority: 80 }
guardian: { timeout: 2min }
history: { retain: 36500d, maxSize: 2GB }
cards:
  - name: Press
    model: 24H
    device: simulated
    polarity: active-low
    outputs: [P1A]
    watchdog: { timeout: 5s }
    ioList: wiring.csv
    lines:
      P1A0: { tag: Pump1, initial: on, safe: off }
