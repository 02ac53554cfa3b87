// Node loads this at start. It ends a scenario that reaches for anything but the recorder's two servers.
const { Socket } = require("node:net");

const allowed = process.env.FENCE_PORTS.split(",").map((port) => `127.0.0.1:${port}`);
const connect = Socket.prototype.connect;

Socket.prototype.connect = function (...given) {
  const [first, second] = given.flat();
  const address = typeof first === "object" ? `${first.host}:${first.port}` : `${second}:${first}`;
  if (!allowed.includes(address)) {
    console.error(`The scenario reached for ${address}. Switch that off in its header.`);
    process.exit(3); // a library would swallow an exception
  }
  return connect.apply(this, given);
};
