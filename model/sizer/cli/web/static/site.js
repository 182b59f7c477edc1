// The open site. The file is the truth: each edit is saved at once, and the file is then checked.

import { ask } from "./server.js";

export class Site extends EventTarget {
  #saving = Promise.resolve();
  #earlier = [];
  #isChecking = false;
  #isStale = false;
  /** The server's last word on the file, or null while a newer one is awaited. */
  checked = null;

  constructor(path) {
    super();
    this.path = path;
  }

  async load() {
    await this.saved();
    const found = await ask("GET", "api/site", { site: this.path });
    this.#take(found, found.text);
  }

  /** `changes` are pairs of a path and a value; null removes a key. */
  change(changes) {
    // A row is known by its place, which an edit made elsewhere may have moved.
    const hasRows = changes.some(([path, value]) => Array.isArray(value) || path.some(Number.isInteger));
    return this.#save(() => ask("PATCH", "api/site", { site: this.path, changes, version: hasRows ? this.version : "" }));
  }

  rewrite(text, version) {
    return this.#save(() => ask("PUT", "api/site", { site: this.path, text, version: version ?? this.version }));
  }

  get canUndo() {
    return this.#earlier.length > 0;
  }

  async undo() {
    await this.saved();
    await this.rewrite(this.#earlier.at(-1));
    this.#earlier.splice(-2);
  }

  saved() {
    return this.#saving;
  }

  #save(request) {
    const done = this.#saving.then(request).then((found) => this.#take(found, found.before));
    // After a failure the next edit must still be sent, and the form must show what the file holds.
    this.#saving = done.catch(() => {});
    return done.catch(async (error) => {
      await this.load();
      throw error;
    });
  }

  #take({ text, version, keys, broken }, before) {
    const wasChangedElsewhere = this.text !== undefined && before !== this.text;
    // Undoing must not reach back past such a change.
    if (wasChangedElsewhere) this.#earlier = [];
    if (before !== text) this.#earlier.push(before);
    Object.assign(this, { text, version, keys, broken });
    if (wasChangedElsewhere) this.dispatchEvent(new Event("replaced"));
    this.check();
  }

  /** One check runs at a time, and only that of the newest file is shown. */
  async check() {
    this.checked = null;
    this.#isStale = true;
    this.dispatchEvent(new Event("news"));
    if (this.#isChecking) return;
    this.#isChecking = true;
    try {
      let found;
      while (this.#isStale) {
        this.#isStale = false;
        found = await ask("GET", "api/check", { site: this.path });
      }
      this.checked = found;
    } finally {
      this.#isChecking = false;
    }
    this.dispatchEvent(new Event("news"));
  }
}
