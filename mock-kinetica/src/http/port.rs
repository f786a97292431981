//! A loopback port that stays ours while nothing listens on it.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::{TcpListener, TcpSocket};

use crate::Error;

const BACKLOG: u32 = 1024;

pub(crate) struct Port {
    /// Bound and never listening: it keeps others from binding, and connections are still refused.
    claim: TcpSocket,
    address: SocketAddr,
}

impl Port {
    /// Takes a port, or any free one for 0.
    pub fn claim(port: u16) -> Result<Self, Error> {
        let bind = || {
            let claim = TcpSocket::new_v4()?;
            // An earlier process's closing connections must not keep a fixed port from us.
            claim.set_reuseaddr(port != 0)?;
            claim.bind((Ipv4Addr::LOCALHOST, port).into())?;
            let address = claim.local_addr()?;
            Ok(Self { claim, address })
        };
        bind().map_err(|source| Error::Listen { port, source })
    }

    pub fn number(&self) -> u16 {
        self.address.port()
    }

    /// Lets a second socket, which must reuse the address, bind beside the claim during `bind`.
    pub fn lend<T>(&self, bind: impl FnOnce() -> T) -> io::Result<T> {
        share(&self.claim, true)?;
        let bound = bind();
        share(&self.claim, false)?;
        Ok(bound)
    }

    pub(super) fn listen(&self) -> io::Result<TcpListener> {
        let socket = TcpSocket::new_v4()?;
        share(&socket, true)?;
        self.lend(|| {
            socket
                .bind(self.address)
                .and_then(|()| socket.listen(BACKLOG))
        })?
    }
}

fn share(socket: &TcpSocket, shared: bool) -> io::Result<()> {
    #[cfg(any(target_vendor = "apple", target_os = "freebsd"))]
    socket.set_reuseport(shared)?;
    socket.set_reuseaddr(shared)
}
