//! `include/watermain.h` is what cbindgen makes of the source.
//!
//! After changing a `WM_` function, run `UPDATE_HEADER=1 cargo test --test header`.

use std::path::Path;
use std::{env, fs};

#[test]
fn watermain_h_is_up_to_date() -> anyhow::Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config =
        cbindgen::Config::from_file(root.join("cbindgen.toml")).map_err(anyhow::Error::msg)?;
    let source = root.join("src/ffi/additions.rs");
    let mut generated = Vec::new();
    cbindgen::Builder::new().with_config(config).with_src(source).generate()?.write(&mut generated);
    let header = root.join("include/watermain.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&header, &generated)?;
    }
    assert_eq!(fs::read_to_string(header)?, String::from_utf8(generated)?);
    Ok(())
}
