//! Names the shared library by the version of its interface, which programs then ask for.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtdc_live.so.0");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
