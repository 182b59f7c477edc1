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
    this.#forgetUnless(found.text);
    this.#take(found);
  }

  /** `changes` are pairs of a path and a value; null removes a key. */
  change(changes) {
    return this.#save(() => ask("PATCH", "api/site", { site: this.path, changes }));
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
    const done = this.#saving.then(request).then((found) => {
      this.#forgetUnless(found.before);
      if (found.before !== found.text) this.#earlier.push(found.before);
      this.#take(found);
    });
    // The caller reports a failure, and the next edit must still be sent.
    this.#saving = done.catch(() => {});
    return done;
  }

  /** Undoing must not reach back past an edit that was made elsewhere. */
  #forgetUnless(text) {
    if (text !== this.text) this.#earlier = [];
  }

  #take({ text, version, keys, broken }) {
    Object.assign(this, { text, version, keys, broken });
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
