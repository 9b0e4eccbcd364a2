//! The *window* of an HTTP/2 connection is how many bytes a worker may send ahead of the coordinator's reading. A
//! wide one is needed for speed over a long distance, but costs memory. So only the first few connections get one.

use std::io::Read;
use std::net::TcpStream;

use crate::harness::{Lab, wait_until};
use crate::support::http::connect;

/// What a client of HTTP/2 sends first: a fixed greeting, and an empty frame of settings.
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";

/// The identifier of the setting `SETTINGS_INITIAL_WINDOW_SIZE`.
const WINDOW_SETTING: [u8; 2] = [0, 4];

const MIB: u32 = 1 << 20;

/// A window of this size or more counts as wide.
const WIDE: u32 = 16 * MIB;

/// An open connection to the coordinator.
struct Connection {
    /// The window is given back when this closes.
    _stream: TcpStream,
    window: u32,
}

/// Connects, and reads the window from the coordinator's first frame, which has its settings.
fn open_connection(address: &str) -> Connection {
    let mut stream = connect(address, PREFACE);
    // The head of a frame has nine bytes. The first three are the length of the rest, which is below 256 here.
    let mut head = [0; 9];
    stream.read_exact(&mut head).unwrap();
    let mut settings = vec![0; head[2].into()];
    stream.read_exact(&mut settings).unwrap();

    // Each setting has an identifier of two bytes, and a value of four.
    let setting = settings
        .chunks(6)
        .find(|setting| setting[..2] == WINDOW_SETTING)
        .unwrap();
    let window = u32::from_be_bytes(setting[2..].try_into().unwrap());
    Connection {
        _stream: stream,
        window,
    }
}

#[test]
fn few_connections_at_a_time_have_a_wide_window() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 100 --insecure");
    let address = lab.join_file().address.to_string();
    let connections: Vec<_> = (0..100).map(|_| open_connection(&address)).collect();
    let windows: Vec<_> = connections
        .iter()
        .map(|connection| connection.window)
        .collect();
    assert!(windows[0] >= WIDE, "{windows:?}");
    assert!(windows[99] <= MIB, "{windows:?}");
    assert!(windows.iter().sum::<u32>() <= 448 * MIB, "{windows:?}");

    drop(connections);
    wait_until("a wide window to be free again", || {
        open_connection(&address).window >= WIDE
    });
}
