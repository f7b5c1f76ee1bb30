# yaml-language-server: $schema=../config.schema.json
# A card whose lines are described in a spreadsheet.
cards:
  - model: 24H
    device: simulated
    outputs: [P1A]
    ioList: wiring.csv
