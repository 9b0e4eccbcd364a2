//! Plain TCP and HTTP requests to a coordinator that a test has started on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

/// It only turns a server that never answers into a failure, so it is generous.
const READ_TIMEOUT: Duration = Duration::from_secs(60);

/// Opens a connection to `address`, and sends `bytes` on it.
pub fn connect(address: &str, bytes: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(READ_TIMEOUT)).unwrap();
    stream.write_all(bytes).unwrap();
    stream
}

/// Sends a request such as `GET /healthz`, and returns the whole reply with its status line and headers.
pub fn request(address: &str, method_and_path: &str) -> String {
    let head = format!("{method_and_path} HTTP/1.0\r\n\r\n");
    let mut stream = connect(address, head.as_bytes());
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    reply
}
