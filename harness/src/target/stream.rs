//! Byte streams of any kind, and a way to watch what one reads.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// A stream in both directions, with or without TLS.
pub trait Duplex: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Duplex for T {}

/// A TCP connection, under any number of layers of TLS.
pub type Stream = Box<dyn Duplex>;

/// The same stream, with `watch` called on whatever is read from it.
pub fn watched(stream: Stream, watch: impl FnMut(&[u8]) + Unpin + Send + 'static) -> Stream {
    Box::new(Watched { stream, watch })
}

struct Watched<F> {
    stream: Stream,
    watch: F,
}

impl<F: FnMut(&[u8]) + Unpin> AsyncRead for Watched<F> {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        (self.watch)(&buffer.filled()[before..]);
        Poll::Ready(Ok(()))
    }
}

impl<F: Unpin> AsyncWrite for Watched<F> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
