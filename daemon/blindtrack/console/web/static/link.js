// The connection to the console's server. Ages are judged by this browser's monotonic clock alone.

export const HISTORY_S = 180;
const STALE_AFTER_S = 1.5;
const GIVE_UP_AFTER_S = 5;
const RETRY_MS = 500;
const COMMAND_TIMEOUT_MS = 30000;
const WRONG_TOKEN = 4401;

const nowS = () => performance.now() / 1000;

export class Link {
  status = null;
  sky = null;
  points = [];
  needsToken = false;
  token = sessionStorage.getItem("token") ?? "";
  #socket = null;
  #answered = false;
  #askedS = 0;
  #heardS = -Infinity;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    this.#connect();
    setInterval(() => this.#keepConnected(), RETRY_MS);
  }

  get ageS() {
    return nowS() - this.#heardS;
  }

  get hasServer() {
    return this.#answered && nowS() - this.#askedS < STALE_AFTER_S;
  }

  get isStale() {
    return !this.hasServer || this.ageS > STALE_AFTER_S;
  }

  useToken(token) {
    this.token = token;
    sessionStorage.setItem("token", token);
    this.#connect();
  }

  /** The daemon's reply. A command has its own request, so it is tried even when the feed is down. */
  async send(command) {
    try {
      const response = await fetch("command", {
        method: "POST",
        headers: { "Content-Type": "application/json", ...(this.token && { Authorization: `Bearer ${this.token}` }) },
        body: JSON.stringify(command),
        signal: AbortSignal.timeout(COMMAND_TIMEOUT_MS),
      });
      return await response.json();
    } catch {
      return {
        ok: false,
        failed: true,
        error: "no answer from the console's server; the command may not have arrived",
      };
    }
  }

  /** A network that drops out closes nothing, so a silent socket is replaced too. */
  #keepConnected() {
    if (this.needsToken && !this.#socket) return;
    if (!this.#socket || nowS() - this.#askedS > GIVE_UP_AFTER_S) this.#connect();
  }

  #connect() {
    this.#hangUp();
    const socket = (this.#socket = new WebSocket(new URL("feed", location.href).href.replace(/^http/, "ws")));
    this.#askedS = nowS();
    socket.onopen = () => this.#ask(this.token);
    socket.onmessage = ({ data }) => {
      this.#take(JSON.parse(data));
      this.#ask("");
      this.#onChange();
    };
    socket.onclose = ({ code }) => {
      this.#hangUp();
      this.needsToken = code === WRONG_TOKEN;
      this.#onChange();
    };
  }

  #hangUp() {
    if (this.#socket) Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    this.#socket = null;
    this.#answered = false;
  }

  get isRefused() {
    return this.needsToken && !this.#socket && this.token !== "";
  }

  #ask(text) {
    this.#askedS = nowS();
    this.#socket.send(text);
  }

  #take({ status, sky, points, heard_after_asking_s }) {
    if (!this.#answered) [this.points, this.sky] = [[], null];
    this.#answered = true;
    this.needsToken = false;
    if (sky) this.sky = sky;
    if (!status) return;
    this.status = status;
    // Counted from our own request, so that time spent on the way makes the data older.
    this.#heardS = this.#askedS + heard_after_asking_s;
    const kept = this.points.filter(([t]) => t <= points[0][0] && t >= status.t - HISTORY_S);
    this.points = [...kept, ...points];
  }
}
