//! What carries a message to a receiver.

use super::delivery::Delivery;
use super::queue::Letter;

pub trait Courier: Send {
    fn deliver(&mut self, letter: &Letter) -> Delivery;
}
