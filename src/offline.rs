//! Runs files through the engine at full speed.

use crate::analysis::{Engine, Settings};
use crate::formats::{InputError, Source};

/// Gives the engine the source's next packets. Returns whether more follow.
pub fn feed(source: &mut Source, engine: &mut Engine) -> Result<bool, InputError> {
    let mut packets = Vec::new();
    let has_more = source.read(&mut packets)?;
    for packet in packets {
        engine.push(packet);
    }
    Ok(has_more)
}

/// Runs a whole source through a new engine, telling `progress` the share that is done.
pub fn analyse(
    mut source: Source,
    settings: Settings,
    mut progress: impl FnMut(f64),
) -> Result<Engine, InputError> {
    let mut engine = Engine::new(settings);
    while feed(&mut source, &mut engine)? {
        progress(source.progress());
    }
    engine.finish();
    Ok(engine)
}
