// Requests to the server: the key, upload progress, errors, and whether the server is there.

import { currentKey, replaceKey } from "./key.js";

/** A request that did not succeed. `status` is 0 when no answer came. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may succeed later. */
  get transient() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

const NO_ANSWER = "The server cannot be reached.";

/** The address of a route, relative to the page so that a proxy may add a prefix. */
export function routeUrl(path, query = {}) {
  const url = new URL(path, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== null && value !== "") url.searchParams.set(name, value);
  }
  return url.href;
}

/**
 * Resolves to the answer's JSON, or to a Blob with `blob`. A 401 asks for a key and tries again.
 * `body` is a FormData or a JSON value; `onProgress` gets the fraction of it that was sent.
 */
export async function request(method, path, options = {}) {
  for (;;) {
    const key = currentKey();
    const { status, response } = await send(method, path, key, options);
    if (status === 401) await replaceKey(key);
    else if (status >= 400) throw new ApiError(status, await refusal(status, response));
    else if (options.blob) return response;
    else return response?.size ? parse(await response.text()) : null;
  }
}

// XMLHttpRequest, because fetch cannot report the progress of an upload.
function send(method, path, key, { query, body, signal, onProgress, timeout = 0 }) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const xhr = new XMLHttpRequest();
    const abort = () => xhr.abort();
    xhr.open(method, routeUrl(path, query));
    xhr.responseType = "blob";
    xhr.timeout = timeout;
    if (key) xhr.setRequestHeader("Authorization", `Bearer ${key}`);
    if (onProgress) xhr.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    xhr.onload = () => resolve(xhr);
    xhr.onerror = xhr.ontimeout = () => reject(new ApiError(0, NO_ANSWER));
    xhr.onabort = () => reject(signal?.reason ?? new ApiError(0, NO_ANSWER));
    xhr.onloadend = () => signal?.removeEventListener("abort", abort);
    signal?.addEventListener("abort", abort);
    if (body === undefined || body instanceof FormData) {
      xhr.send(body);
    } else {
      xhr.setRequestHeader("Content-Type", "application/json");
      xhr.send(JSON.stringify(body));
    }
  });
}

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new ApiError(0, "The server's answer is not JSON.");
  }
}

async function refusal(status, response) {
  try {
    const { detail } = JSON.parse(await response.text());
    if (typeof detail === "string") return detail;
  } catch {
    // Not a problem document: a proxy answered in the server's place.
  }
  return `The server answered with status ${status}.`;
}
