//! Lets the whole-program tests make a thread panic or hang. A release build has none of it.

/// Does what the file that `BEDSIDE_DRILL` names asks of this thread: `panic NAME` or `hang NAME`.
#[cfg(debug_assertions)]
pub fn strike() {
    let Some(order) =
        std::env::var_os("BEDSIDE_DRILL").and_then(|path| std::fs::read_to_string(path).ok())
    else {
        return;
    };
    let thread = std::thread::current();
    match order
        .split_once(' ')
        .filter(|(_, name)| thread.name() == Some(name))
    {
        Some(("panic", _)) => panic!("this is a drill"),
        Some(("hang", _)) => loop {
            std::thread::park();
        },
        _ => {}
    }
}

#[cfg(not(debug_assertions))]
pub const fn strike() {}
