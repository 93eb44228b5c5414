// The bundler puts the bytes of an imported `.wasm` file into the helper.

declare module "*.wasm" {
  const bytes: Uint8Array;
  export default bytes;
}
