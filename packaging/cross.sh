# Sourced by the scripts that build for another kind of computer. They run from the top of the checkout.
# shellcheck shell=bash

ARM=aarch64-unknown-linux-gnu
ARM_EMULATOR=(qemu-aarch64 -L /usr/aarch64-linux-gnu)

# Sets cross_flags to what cargo needs for a target. Where rustup cannot fetch the target, its standard library is built from source.
use_target() {
    cross_flags=(--target "$1")
    if [ -d "$(rustc --print target-libdir --target "$1")" ] || timeout 300 rustup target add "$1" 2>/dev/null; then
        return
    fi
    local version source
    version=$(rustc --version | cut -d ' ' -f 2)
    source=$PWD/target/rust-src-$version
    if [ ! -d "$source/lib" ]; then
        command -v micromamba >/dev/null || {
            echo "error: rustup cannot add $1. Check the network, or install micromamba, which can fetch Rust's source." >&2
            return 1
        }
        micromamba create --yes --quiet --prefix "$source" --override-channels --channel conda-forge --no-deps "rust-src=$version"
    fi
    export RUSTC_BOOTSTRAP=1 __CARGO_TESTS_ONLY_SRC_ROOT=$source/lib/rustlib/src/rust/library
    cross_flags+=(-Zbuild-std)
}

# Lets cargo link and run programs for 64-bit ARM Linux.
use_arm() {
    if ! command -v aarch64-linux-gnu-gcc >/dev/null || ! command -v qemu-aarch64 >/dev/null; then
        echo "error: the tools for ARM are missing. Run: sudo apt install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross" >&2
        return 1
    fi
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="${ARM_EMULATOR[*]}"
    use_target "$ARM"
}
