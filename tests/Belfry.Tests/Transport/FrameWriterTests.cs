using Belfry.Transport.WebSockets;
using CsCheck;
using static Belfry.Tests.Transport.FrameGenerators;

namespace Belfry.Tests.Transport;

public sealed class FrameWriterTests
{
    [Fact]
    public Task The_dotnet_client_reads_whatever_is_written_in_any_batches() =>
        Gen.Select(FrameGenerators.Message.Array[1, 8], Gen.Bool, Choices).SampleAsync(async (messages, deflate, seed) =>
        {
            var random = new Random(seed);
            var writer = new FrameWriter { Compress = deflate };
            using var wire = new MemoryStream();

            // Repeats meet the cache of compressed messages.
            Frame[] sent = [.. messages.SelectMany(message => Enumerable.Repeat(message, random.Next(1, 3)))];
            foreach (var message in sent)
            {
                WriteAmongOthers(writer, message, random);
                if (writer.IsFull || random.Next(3) == 0)
                {
                    wire.Write(writer.Written);
                    writer.Clear();
                }
            }

            new CloseReason(4000, "done").WriteTo(writer);
            wire.Write(writer.Written);
            wire.Position = 0;

            using var client = DotnetWebSocket.ClientOn(wire, deflate);
            foreach (var message in sent)
            {
                Assert.Equal(message, await client.ReceiveMessageAsync());
            }

            Assert.Equal(Frame.OfClose(4000, "done"), await client.ReceiveMessageAsync());
        }, iter: 300, threads: 1);

    [Fact]
    public void A_full_writer_stays_full_when_compression_shrinks_it()
    {
        var writer = new FrameWriter { Compress = true };
        writer.Write(Opcode.Binary, new byte[FrameWriter.EnoughBytes]);

        Assert.InRange(writer.Written.Length, 1, FrameWriter.EnoughBytes / 10);
        Assert.True(writer.IsFull);
        writer.Clear();
        Assert.Equal((false, true), (writer.IsFull, writer.IsEmpty));
    }

    [Fact]
    public void A_burst_of_several_messages_is_compressed_for_the_first_socket_alone()
    {
        var writer = new FrameWriter { Compress = true };
        var burst = Enumerable.Range(0, 4).Select(i => Enumerable.Repeat((byte)i, 100_000).ToArray()).ToArray();

        Assert.InRange(AllocatedForOneSocket(), 400_000, long.MaxValue);
        Assert.Equal(0, AllocatedForOneSocket());

        long AllocatedForOneSocket()
        {
            var before = GC.GetAllocatedBytesForCurrentThread();
            foreach (var message in burst)
            {
                writer.Clear();
                writer.Write(Opcode.Binary, message);
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
    }

    [Theory]
    [InlineData(200, 16)]
    [InlineData(600_000, 1)]
    public void Only_so_many_compressed_messages_and_bytes_are_kept(int size, int kept)
    {
        var recent = new RecentlyDeflated();
        var first = Enumerable.Range(0, kept + 1).Select(Deflate).ToArray();

        Assert.Same(first[1], Deflate(1));
        Assert.NotSame(first[0], Deflate(0));

        byte[] Deflate(int i) => recent.Deflate(Enumerable.Repeat((byte)i, size).ToArray());
    }

    private static void WriteAmongOthers(FrameWriter writer, Frame message, Random random)
    {
        if (random.Next(4) == 0)
        {
            writer.BeginMessage().Append("thought better of"u8);
            writer.CancelMessage();
        }

        if (random.Next(4) == 0)
        {
            writer.Write(Opcode.Pong, new byte[random.Next(126)]);
        }

        ref var payload = ref writer.BeginMessage();
        foreach (var part in Cut(message.Payload, random))
        {
            payload.Append(part);
        }

        writer.EndMessage((Opcode)(message.First & 0x0f));
    }
}
