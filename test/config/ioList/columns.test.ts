import { readList, reads, refused } from "../../rig/ioList.ts";
import { cleanUp } from "../../rig/process.ts";

afterAll(cleanUp);

const FAN = { P1A2: { tag: "Fan" } };

describe("headings", () => {
  test.each([
    "I/O Address;Direction;PLC Tag;Area;Service;Active low;Power-up state;Fail position;Filter (ms)|output|input|yes|on|hold",
    "Adresse;Richtung;BMK;Bereich;Bezeichnung;Negiert;Anfangswert;Sicherer Zustand;Entprellzeit [ms]|Ausgang|Eingang|ja|ein|halten",
    "Voie;Sens;Repère;Zone;Désignation;Inversé;État initial;Position de repli;Anti-rebond (ms)|sortie|entrée|oui|marche|maintien",
    "Canal;Sentido;Etiqueta;Zona;Descripción;Invertido;Estado inicial;Estado seguro;Antirrebote (ms)|salida|entrada|sí|encendido|mantener",
  ])("%s", (words) => {
    const [header, output, input, yes, on, hold] = words.split("|");
    const list = `${header}\nP1A2;${output};Fan;Hall;Roof fan;;${on};${hold};\nP1C0;${input};Gate;;;${yes};;;2,5`;
    expect(readList(list)).toEqual(
      reads({
        P1A2: { tag: "Fan", folder: "Hall", description: "Roof fan", initial: true, safe: "hold" },
        P1C0: { tag: "Gate", invert: true, debounce: 2.5 },
      }),
    );
  });

  test("`columns` maps any other, and overrules a known one", () => {
    const columns = { morsetto: "line", Sigla: "tag", Sicuro: "safe", Tempo: "debounce (ms)", Invert: "ignore" };
    expect(readList("Morsetto,Sigla,Sicuro,Tempo,Invert\nP1A2,Fan,on,,x\nP1B0,,,7,", { columns })).toEqual(
      reads({ P1A2: { tag: "Fan", safe: true }, P1B0: { debounce: 7 } }),
    );
    expect(readList("Line,Tag\nP1A2,Fan", { columns: { Sicuro: "safe" } })).toEqual(
      refused('"columns" names "Sicuro", but the list has "Line" and "Tag"'),
    );
  });

  test.each([
    ["Line,Loop Tag,PLC Tag\nP1A2,L7,Fan", reads(FAN)],
    ["Line,Signal,Motor tag\nP1A2,Run,Fan", reads(FAN, 'the tags are taken from "Motor tag", and not from "Signal"')],
    ["Line,Name,Instrument tag\nP1A2,Roof fan,Fan", reads(FAN)],
    ["Line,Name,Instrument tag\nP1A2,Fan,M7", reads(FAN, 'the tags are taken from "Name"')],
  ])("the tags of %j", (list, outcome) => expect(readList(list)).toEqual(outcome));
});

describe("the line of a row", () => {
  test.each([
    ["a process line", "Line,Tag,Channel\n4-CW-220,Fan,P1A2", reads(FAN)],
    ["an unknown heading", "Terminal,Tag\nP1A2,Fan", reads(FAN)],
    ["a part number", "Line,Module,Tag\nP1A2,OAC5,Fan", reads(FAN)],
    ["an item number", "Position,Tag,Wired to\n1,Fan,P1A2", reads(FAN, '"Position" does not agree with the lines')],
    ["a port and a bit", "Port,Bit,Tag\nA,2,Fan", reads(FAN)],
    ["a pin beside another line's name", "Pin,Tag,Feedback\n43,Fan,P1B0", reads(FAN)],
    ["a PLC's address too", "Address,Tag,Line\n%Q4.1,Fan,P1A2", reads(FAN)],
    ["only a PLC's address", "Address,Tag\n%Q4.1,Fan", refused('"%Q4.1" is an address in a PLC')],
    ["a channel", "Channel,Tag\n2,Fan", refused("columns: { Channel: channelFrom0 }")],
    ["a range", "Line,Tag\nP1A0-P1A3,Fan", refused('list:2: "P1A0-P1A3" is not a line')],
    ["a slip", "Line,Tag\nP1A2,Fan\nPIA3,Horn", refused('list:3: "PIA3" is not a line')],
  ])("with %s", (_, list, outcome) => expect(readList(list)).toEqual(outcome));

  test("channels count as `columns` says", () => {
    expect(readList("Channel,Tag\n2,Fan", { columns: { Channel: "channelFrom0" } })).toEqual(reads(FAN));
    expect(readList("Channel,Tag\n3,Fan", { columns: { Channel: "channelFrom1" } })).toEqual(reads(FAN));
  });

  test.each(["DI 24 V", "Digitaleingang", "Entrée TOR", "entrada digital", "Discrete input", "IDC5"])(
    "%s is refused on an output",
    (word) => expect(readList(`Line,Type,Tag\nP1A2,${word},Fan`)).toEqual(refused("P1A2 is an input here")),
  );
});

describe("a cell that decides a level", () => {
  test.each([
    ["Fail Safe", "Yes", "does not say which value is meant"],
    ["Failsafe", "1", "does not say which value is meant"],
    ["Fail-safe state", "x", "does not say which value is meant"],
    ["Safe?", "yes", "does not say which value is meant"],
    ["Safe (Y/N)", "Y", "does not say which value is meant"],
    ["Safe", "closed", 'safe cannot be "closed"'],
    ["Safe", "high", 'safe cannot be "high"'],
    ["Safe", "N.O.", 'safe cannot be "N.O."'],
    ["Safe", "on?", 'safe cannot be "on?"'],
    ["Safe", "#NV", "cell C2 (Safe) holds the error #NV"],
    ["Initial", "hold", 'initial cannot be "hold"'],
    ["Polarity", "yes", "active low, active high"],
    ["Alarm", "yes", "but not at which value"],
  ])("%s: %s is refused", (heading, text, why) =>
    expect(readList(`Line,Tag,${heading}\nP1A2,Fan,${text}`)).toEqual(refused(why)),
  );

  test("two columns of one setting must agree", () => {
    expect(readList("Line,Safe,Fail position\nP1A2,on,off")).toEqual(refused("disagree"));
    expect(readList("Line,Safe (old),Safe (new)\nP1A2,on,")).toEqual(refused("both give the safe"));
  });

  test("Active low does not invert an active-low connector again", () => {
    expect(readList("Line,Active low\nP1A2,yes", {}, { polarity: "active-low" })).toEqual(
      refused("this connector is active-low already"),
    );
  });

  test("a point in a file with semicolons may mark thousands", () => {
    expect(readList("Line;Debounce (ms)\nP1B0;1.500")).toEqual(refused("a fraction or thousands"));
    expect(readList("Line,Debounce (ms)\nP1B0,1.5E+03")).toEqual(reads({ P1B0: { debounce: 1500 } }));
  });
});

describe("an unknown column", () => {
  test.each([
    ["Action", "hold"],
    ["Valve", "FC"],
    ["Default", "1"],
    ["Not inverted", "yes"],
    ["On stop", "run"],
    ["Comm loss", "keep running"],
    ["Ruhelage", "0"],
    ["Safe (pin level)", "1"],
    ["Invret", "x"],
    ["Off delay", "20"],
    ["", "on"],
  ])("%j with %s is refused, until `columns` passes over it", (heading, text) => {
    const list = `Line,${heading},Tag\nP1A2,${text},Fan`;
    const name = heading || "column B";
    expect(readList(list)).toEqual(refused(`list:1: the column "${name}"`));
    expect(readList(list, { columns: { [name]: "ignore" } })).toEqual(reads(FAN));
  });

  test.each([
    ["Cable", "W12"],
    ["Tested", "yes"],
    ["Safety related", "no"],
    ["Priority", "high"],
    ["Initials", "AN"],
    ["On text", "Open"],
    ["Filter", "F12"],
    ["Contact", "NC"],
    ["Fed from", "Inverter 2"],
  ])("%s with %s is passed over", (heading, text) =>
    expect(readList(`Line,Tag,${heading}\nP1A2,Fan,${text}`)).toEqual(reads(FAN)),
  );

  test.each([
    ["must fail open", "", 'says "must fail open"'],
    ["deleted", "", 'says "deleted"'],
    ["1", "0", "holds only true and false"],
  ])("with %s gives a warning", (first, second, warning) =>
    expect(readList(`Line,Tag,Extra\nP1A2,Fan,${first}\nP1A3,,${second}`)).toEqual(reads(FAN, warning)),
  );
});

test.each([
  ["Normal state\nP1B0,NC", undefined],
  ["Normal state\nP1B0,TRUE", undefined],
  ["Alarm normal\nP1B0,on", { severity: 500, normal: true }],
  ["Normal state,Severity\nP1B0,on,800", { severity: 800, normal: true }],
  ["Normal state,Alarm\nP1B0,on,yes", { severity: 500, normal: true }],
  ["Alarm when,Alarm delay (s)\nP1B0,off,2", { severity: 500, normal: true, delay: 2000 }],
])("the alarm of %j", (list, alarm) => {
  expect(readList(`Line,${list}`)).toEqual(alarm ? reads({ P1B0: { alarm } }) : reads({}, "makes no alarm"));
});
