// An autopilot made with node-mavlink, which shares no code with our MAVLink. It sends the channels
// that a run recorded, and keeps all that it is sent.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import mavlink from "node-mavlink";

const { common, minimal, MavLinkPacketParser, MavLinkPacketSplitter, MavLinkProtocolV2 } = mavlink;
const REGISTRY = { ...minimal.REGISTRY, ...common.REGISTRY };
const DEGREES = 180 / Math.PI;

/** Rows of a CSV file, by the names of its columns. */
export function readTable(path) {
  const [head, ...rows] = readFileSync(path, "utf8").trim().split("\n").map((it) => it.split(","));
  return rows.map((row) => Object.fromEntries(head.map((name, i) => [name, Number(row[i])])));
}

const make = (Message, fields) => Object.assign(new Message(), fields);
const microseconds = (time) => BigInt(Math.round(time * 1e6));

function gpsRawInt(fix) {
  return make(common.GpsRawInt, {
    timeUsec: microseconds(fix.time),
    fixType: fix.fix,
    lat: Math.round(fix.latitude_rad * DEGREES * 1e7),
    lon: Math.round(fix.longitude_rad * DEGREES * 1e7),
    alt: Math.round(fix.altitude * 1000),
    eph: Math.round(fix.hdop * 100),
    epv: 65535,
    vel: Math.round(Math.hypot(fix.v_x, fix.v_y) * 100),
    cog: Math.round((Math.atan2(fix.v_x, fix.v_y) * DEGREES + 360) * 100) % 36000,
    satellitesVisible: fix.satellites,
  });
}

/** As PX4 sends them: the compass and the barometer ride on the next IMU message. */
export function flightIn(folder) {
  const [imu, fixes, baro, mag] =
    ["imu0", "gnss0", "baro0", "mag0"].map((it) => readTable(`${folder}/channels/${it}.csv`));
  const messages = [];
  for (const it of imu) {
    const fields = {
      timeUsec: microseconds(it.time), fieldsUpdated: 0x3f,
      xacc: it.accel_x, yacc: -it.accel_y, zacc: -it.accel_z,
      xgyro: it.gyro_x, ygyro: -it.gyro_y, zgyro: -it.gyro_z,
    };
    while (mag[0]?.time <= it.time) {
      const { field_x: x, field_y: y, field_z: z } = mag.shift();
      Object.assign(fields, { xmag: x * 1e4, ymag: -y * 1e4, zmag: -z * 1e4 });
      fields.fieldsUpdated |= 0x1c0;
    }
    while (baro[0]?.time <= it.time) {
      fields.absPressure = baro.shift().pressure / 100;
      fields.fieldsUpdated |= 0x200;
    }
    messages.push({ time: it.time, message: make(common.HighresImu, fields) });
    while (fixes[0]?.time <= it.time) {
      messages.push({ time: it.time, message: gpsRawInt(fixes.shift()) });
    }
  }
  return messages;
}

export class Vehicle {
  /** `write` takes the bytes of one datagram. */
  constructor(write) {
    Object.assign(this, { write, time: 0, sequence: 0, dropped: 0, heard: {}, seed: 1 });
    this.input = new MavLinkPacketSplitter();
    this.input.pipe(new MavLinkPacketParser()).on("data", (packet) => this.hear(packet));
  }

  all(name) {
    if (!this.heard[name]) this.heard[name] = [];
    return this.heard[name];
  }

  hear({ header, payload, protocol }) {
    const Message = REGISTRY[header.msgid];
    const message = protocol.data(payload, Message);
    this.all(Message.MSG_NAME).push(message);
    if (Message.MSG_NAME === "TIMESYNC" && message.tc1 === 0n) {
      const tc1 = microseconds(this.time) * 1000n;
      this.write(this.pack(make(common.TimeSync, { tc1, ts1: message.ts1 })));
    }
  }

  pack(message, system = 1) {
    const sequence = system === 1 ? this.sequence++ % 256 : 0;
    return new MavLinkProtocolV2(system, 1).serialize(message, sequence);
  }

  chance() {
    this.seed = (this.seed * 48271) % 2147483647;
    return this.seed / 2147483647;
  }

  askTheTime() {
    this.write(this.pack(make(common.TimeSync, { tc1: 0n, ts1: 42n })));
  }

  /** As fast as the estimates come back, so that a busy machine loses nothing. */
  async fly(messages, { trouble = 0 } = {}) {
    let held = null;
    for (const [index, { time, message }] of messages.entries()) {
      this.time = time;
      const bytes = this.pack(message);
      const fate = this.chance() / trouble;
      if (fate < 1) {
        this.dropped++;
      } else if (fate < 2 && !held) {
        held = bytes;
      } else {
        this.write(bytes);
        if (held) this.write(held);
        held = null;
      }
      if (fate >= 2 && fate < 3) {
        this.write(Buffer.from([0xfd, 9, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8]));
        this.write(this.pack(make(common.HighresImu, { timeUsec: 1n, xacc: 99 }), 2));
      }
      if (index % 10 === 0) await this.keepPace(time);
    }
    await this.keepPace(this.time + 0.15);
  }

  async keepPace(time) {
    const isBehind = () => !(Number(this.all("ODOMETRY").at(-1)?.timeUsec) / 1e6 > time - 0.2);
    await sleep(0);
    for (let waited = 0; waited < 100 && isBehind(); waited++) await sleep(1);
  }
}
