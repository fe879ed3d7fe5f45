// The live link against node-mavlink, on loopback and on a pseudo-terminal.
// Usage: node live_test.mjs COMMAND DATA_FOLDER
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { flightIn, readTable, Vehicle } from "./vehicle.mjs";

const [command, data] = process.argv.slice(2);
const scratch = mkdtempSync(`${tmpdir()}/truebearing-`);
process.on("exit", () => rmSync(scratch, { recursive: true }));
const text = (path) => readFileSync(`${scratch}/${path}`, "utf8");

function run(out, ...words) {
  execFileSync(command, ["run", ...words, "--out", `${scratch}/${out}`], { stdio: "pipe" });
  return `${scratch}/${out}`;
}

function recorded(out, ...words) {
  const channels = ["imu0", "gnss0", "baro0", "mag0", "main.estimate"];
  return run(out, ...words, ...channels.map((it) => `--record=${it}`));
}

const simulated = recorded("simulated", "sim_quadrotor", "navigate", "--record=truth",
  "-s", "source.sim={duration=20, fly_on='truth'}",
  "-s", "fault.it={plugin='signal', kind='step', channel='gnss0', fields='east', size=50," +
    "start=16}");

async function until(isTrue) {
  for (let waited = 0; !isTrue(); waited++) {
    assert(waited < 3000, `never came true: ${isTrue}`);
    await sleep(10);
  }
}

/** Gives the run once it is listening. `stop` is Ctrl-C, and gives the summary. */
async function live(context, out, ...words) {
  const child = spawn(command, ["run", ...words, "--out", `${scratch}/${out}`]);
  context.after(() => child.kill("SIGKILL"));
  const it = { said: "", child };
  child.stderr.on("data", (bytes) => (it.said += bytes));
  it.stop = async () => {
    child.kill("SIGINT");
    assert.deepEqual(await once(child, "close"), [0, null], it.said);
    return JSON.parse(text(`${out}/summary.json`));
  };
  await until(() => it.said.includes("waiting for system 1") || child.exitCode !== null);
  assert.equal(child.exitCode, null, it.said);
  return it;
}

async function boundSocket() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  return socket;
}

async function udpVehicle(context) {
  const [socket, free] = [await boundSocket(), await boundSocket()];
  const { port } = free.address();
  free.close();
  context.after(() => socket.close());
  const vehicle = new Vehicle((bytes) => socket.send(bytes, port, "127.0.0.1"));
  socket.on("message", (bytes) => vehicle.input.write(bytes));
  return [vehicle, `udp://127.0.0.1:${port}`];
}

function assertReplays(out) {
  run(`${out}_again`, `${scratch}/${out}/config.toml`, `${scratch}/${out}/input.mcap`);
  for (const file of ["trajectory.tum", "faults.csv"]) {
    assert(text(`${out}/${file}`) === text(`${out}_again/${file}`), `${file} differs`);
  }
}

/** Between the last ODOMETRY up to `time` and the row nearest to it, with origins taken out. */
function gaps(vehicle, rows, time) {
  const seconds = (it) => Number(it.timeUsec) / 1e6;
  const known = vehicle.all("ODOMETRY").filter((it) => Number.isFinite(it.x + it.y + it.z));
  const [first, last] = [known[0], known.findLast((it) => seconds(it) <= time)];
  const [from, to] = [first, last].map((it) => rows.find((row) => row.time >= seconds(it)));
  const [w, x, y, z] = [to.q_w + to.q_z, to.q_x + to.q_y, to.q_x - to.q_y, to.q_w - to.q_z];
  const cosine = Math.abs(last.q[0] * w + last.q[1] * x + last.q[2] * y + last.q[3] * z);
  return {
    last,
    travelled: Math.hypot(to.p_x - from.p_x, to.p_y - from.p_y, to.p_z - from.p_z),
    position: Math.hypot(last.x - first.x - (to.p_y - from.p_y),
      last.y - first.y - (to.p_x - from.p_x)),
    height: Math.abs(last.z - first.z + (to.p_z - from.p_z)),
    attitude: 2 * Math.acos(Math.min(cosine / Math.SQRT2, 1)),
    speed: Math.hypot(last.vx, last.vy, last.vz) - Math.hypot(to.v_x, to.v_y, to.v_z),
  };
}

test("a poor UDP link gives estimates and faults, and replays to the byte", async (context) => {
  const [vehicle, address] = await udpVehicle(context);
  const running = await live(context, "udp", address);
  await vehicle.fly(flightIn(simulated), { trouble: 0.03 });
  vehicle.askTheTime();
  await until(() => vehicle.all("TIMESYNC").some((it) => it.ts1 === 42n));
  const { link } = await running.stop();

  const gap = gaps(vehicle, readTable(`${simulated}/channels/truth.csv`), 20);
  assert(gap.travelled > 20 && gap.position + gap.height < 4, `${gap.position}, ${gap.height} m`);
  assert(gap.attitude < 0.15 && Math.abs(gap.speed) < 1, `${gap.attitude} rad, ${gap.speed} m/s`);
  assert(gap.last.poseCovariance[0] > 0 && gap.last.velocityCovariance[0] > 0);
  assert(gap.last.resetCounter < 10);
  assert.match(vehicle.all("STATUSTEXT").map((it) => it.text).join(), /gnss0 failed/);
  assert.match(running.said, /imu0:ok .*gnss0:failed|gnss0:failed .*imu0:ok/);
  assert(vehicle.all("TIMESYNC").find((it) => it.ts1 === 42n).tc1 > 19.9e9);
  assert.deepEqual(Object.keys(vehicle.heard).sort(),
    ["HEARTBEAT", "ODOMETRY", "STATUSTEXT", "TIMESYNC"]);
  assert(Math.abs(link.lost - vehicle.dropped) < 10, `${link.lost} of ${vehicle.dropped}`);
  assert(link.foreign > 50 && link.garbage > 500);
  assertReplays("udp");
});

test("a hang-up or a kill loses no recording, and nor does the next run", async (context) => {
  const flight = flightIn(simulated).filter((it) => it.time < 5);
  for (const [signal, kept] of [["SIGHUP", "earlier-1"], ["SIGKILL", "interrupted-1"]]) {
    const [vehicle, address] = await udpVehicle(context);
    const { child } = await live(context, signal, address);
    child.stderr.destroy(); // as when the connection drops
    await vehicle.fly(flight);
    await sleep(1500);
    child.kill(signal);
    assert.deepEqual(await once(child, "close"), signal === "SIGHUP" ? [0, null] : [null, signal]);

    const [nextVehicle, nextAddress] = await udpVehicle(context);
    const next = await live(context, signal, nextAddress);
    await nextVehicle.fly(flight); // Ctrl-C before it has begun to listen would be an interruption
    await next.stop();
    const folder = `${scratch}/${signal}/${kept}`;
    run(`${signal}_again`, `${folder}/config.toml`, `${folder}/input.mcap`);
    const trajectory = text(`${signal}_again/trajectory.tum`);
    assert(trajectory === text(`${signal}/${kept}/trajectory.tum`), signal);
    assert(Number(trajectory.trim().split("\n").at(-1).split(" ")[0]) > 4.9);
  }
});

const realLog = `${data}/logs/dataflash/copter_3.2_outdoor.bin`;
test("a real flight comes out as from its log", { skip: !existsSync(realLog) }, async (context) => {
  const offline = recorded("offline", realLog);
  const flight = flightIn(offline);
  const end = flight[0].time + 90;
  const [vehicle, address] = await udpVehicle(context);
  const running = await live(context, "real", address);
  await vehicle.fly(flight.filter((it) => it.time < end), { trouble: 0.02 });
  await running.stop();
  const gap = gaps(vehicle, readTable(`${offline}/channels/main.estimate.csv`), end);
  context.diagnostic(`${gap.position} m of ${gap.travelled} m, ${gap.attitude} rad`);
  assert(gap.travelled > 5 && gap.position < 1 && gap.attitude < 0.05);
  // Unlike the log, GPS_RAW_INT has no climb rate, so the height leans on a barometer 9 m off.
  assert(gap.height < 9);
  assert.doesNotMatch(text("real/faults.csv"), /raised,(imu|gnss|baro|mag)/);
  assertReplays("real");
});

test("commands go out when the config says so, and a reboot is survived", async (context) => {
  const [vehicle, address] = await udpVehicle(context);
  const running = await live(context, "asked", address,
    "-s", "source.link.request.HIGHRES_IMU=200");
  const flight = flightIn(simulated);
  await vehicle.fly(flight.filter((it) => it.time < 4));
  const before = vehicle.all("ODOMETRY").length;
  vehicle.all("ODOMETRY").length = 0;
  await vehicle.fly(flight.filter((it) => it.time < 3));
  await running.stop();
  const [request] = vehicle.all("COMMAND_LONG");
  assert.deepEqual([request.command, request._param1, request._param2], [511, 105, 5000]);
  assert(before > 100 && vehicle.all("ODOMETRY").length > 100);
  assert(vehicle.all("ODOMETRY").at(-1).timeUsec < 3.1e6);
  assert(Number(text("asked/trajectory.tum").trim().split("\n").at(-1).split(" ")[0]) > 6.5);
});

const hasSocat = !spawnSync("socat", ["-V"]).error;
test("an unplugged serial port is a fault, and returns", { skip: !hasSocat }, async (context) => {
  let cable;
  const vehicle = new Vehicle((bytes) => cable.stdin.writable && cable.stdin.write(bytes));
  async function plugIn() {
    cable = spawn("socat", [`PTY,link=${scratch}/tty,raw,echo=0`, "STDIO"]);
    cable.stdout.on("data", (bytes) => vehicle.input.write(bytes));
    cable.stdin.on("error", () => {});
    await until(() => existsSync(`${scratch}/tty`));
  }
  await plugIn();
  context.after(() => cable.kill());
  const running = await live(context, "serial", `serial://${scratch}/tty:921600`);
  const flight = flightIn(simulated);
  await vehicle.fly(flight.filter((it) => it.time < 4));
  cable.kill();
  await until(() => running.said.includes("link:failed"));
  await plugIn();
  await vehicle.fly(flight.filter((it) => it.time > 6 && it.time < 9));
  await until(() => vehicle.all("ODOMETRY").at(-1).timeUsec > 8.9e6);
  await running.stop();
  assert.match(text("serial/faults.csv"), /raised,link,lost/);
  assertReplays("serial");
});

test("a bad or busy address is refused", async (context) => {
  const busy = await boundSocket();
  context.after(() => busy.close());
  for (const [address, cause] of [
    [`udp://127.0.0.1:${busy.address().port}`, /cannot be opened: Address already in use/],
    ["udp://127.0.0.1", /must end in a port/],
    ["tcp://127.0.0.1:5760", /expected udp:/],
    [`serial://${scratch}/none:57600`, /none:57600 cannot be opened/],
  ]) {
    const { status, stderr } = spawnSync(command, ["run", address, "--out", `${scratch}/no`]);
    assert.match(String(stderr), cause);
    assert(status === 2 && !existsSync(`${scratch}/no`));
  }
});
