// Requests to the server. Addresses are relative, so each carries the token.

export const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

/** Copies a data file to a site's folder, and gives the name that it has there. */
export async function upload(site, file, limitMb) {
  if (file.size > limitMb * 1e6) throw new Error(`${file.name}: is larger than the limit of ${limitMb} MB. Copy it into the site's folder instead.`);
  return (await ask("PUT", "api/files", { site, name: file.name }, file)).name;
}

export async function ask(method, path, given = {}, file = undefined) {
  const isInQuery = method === "GET" || file;
  const body = file ?? (isInQuery ? undefined : JSON.stringify(given));
  // A small edit is sent to its end even if the page is being left.
  const keepalive = method === "PATCH" && body.length < 10000;
  let answer;
  try {
    answer = await fetch(isInQuery ? address(path, given) : path, { method, body, keepalive });
  } catch {
    throw new Error("The server does not answer. Start `sizer serve` again; all saved work is kept.");
  }
  const isJson = answer.headers.get("content-type")?.includes("json");
  const found = isJson ? await answer.json() : { error: await answer.text() };
  if (!answer.ok) throw new Error(found.error);
  return found;
}
