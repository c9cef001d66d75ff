//! Pages people through the site's commands, apart from everything else.

mod delivery;
mod page;
mod pager;
mod plan;
mod shell;
mod unanswered;

pub use self::page::Page;
pub use self::pager::{Pager, PagerThread};
pub use self::plan::{PagerPlan, PagingSettings};
