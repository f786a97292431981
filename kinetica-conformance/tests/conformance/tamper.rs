//! A loopback proxy that makes the mock give wrong answers, by changing bytes on their way.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use mock_kinetica::ClusterBuilder;

use crate::support::{Server, connect};

/// Replaces bytes by as many others, so that Avro's lengths stay right.
#[derive(Clone)]
pub enum Swap {
    Request(&'static [u8], &'static [u8]),
    Reply(&'static [u8], &'static [u8]),
}

/// A server whose client reaches the head through the proxy.
pub async fn tampered(builder: ClusterBuilder, swaps: &[Swap]) -> Server {
    let cluster = builder.start().await.unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let head = cluster.url().replace("http://", "");
    let swaps: Arc<[Swap]> = swaps.into();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let (head, swaps) = (head.clone(), Arc::clone(&swaps));
            thread::spawn(move || relay(client, &head, &swaps));
        }
    });
    cluster.advertise_head(&url);
    let client = connect(url).await;
    Server { cluster, client }
}

fn relay(client: TcpStream, head: &str, swaps: &[Swap]) -> io::Result<()> {
    let (mut client, mut server) = (
        BufReader::new(client),
        BufReader::new(TcpStream::connect(head)?),
    );
    loop {
        let mut request = message(&mut client)?;
        for swap in swaps {
            if let Swap::Request(from, to) = swap {
                replace(&mut request, from, to);
            }
        }
        server.get_mut().write_all(&request)?;
        let mut reply = message(&mut server)?;
        for swap in swaps {
            if let Swap::Reply(from, to) = swap {
                replace(&mut reply, from, to);
            }
        }
        client.get_mut().write_all(&reply)?;
    }
}

/// One whole HTTP message.
fn message(from: &mut BufReader<TcpStream>) -> io::Result<Vec<u8>> {
    let (mut message, mut length) = (Vec::new(), 0);
    loop {
        let mut line = String::new();
        if from.read_line(&mut line)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        message.extend(line.as_bytes());
        if let Some(value) = line.to_lowercase().strip_prefix("content-length:") {
            length = value.trim().parse().unwrap();
        } else if line == "\r\n" {
            from.take(length).read_to_end(&mut message)?;
            return Ok(message);
        }
    }
}

fn replace(message: &mut [u8], from: &[u8], to: &[u8]) {
    for at in 0..message.len() {
        if message[at..].starts_with(from) {
            message[at..at + from.len()].copy_from_slice(to);
        }
    }
}
