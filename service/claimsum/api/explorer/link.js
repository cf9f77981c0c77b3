// The page's state as a URL fragment, which browsers never send to a server.

const PREFIX = "#state=";

const through = (data, transform) => new Response(new Blob([data]).stream().pipeThrough(transform));

export async function toFragment(state) {
  const bytes = new Uint8Array(await through(JSON.stringify(state), new CompressionStream("deflate")).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Null if the fragment holds no state. Throws if it is damaged. */
export async function fromFragment(fragment) {
  if (!fragment.startsWith(PREFIX)) return null;
  const binary = atob(fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = Uint8Array.from(binary, (character) => character.charCodeAt(0));
  return JSON.parse(await through(bytes, new DecompressionStream("deflate")).text());
}
