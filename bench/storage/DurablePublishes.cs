using System.CommandLine;
using System.Diagnostics;
using Microsoft.Data.Sqlite;

namespace Belfry.Bench;

/// <summary>What group commit gains: 100 publishers that each wait for their acknowledgement, against a commit for each message.</summary>
internal static class DurablePublishes
{
    private const int Publishers = 100;
    private const int Rounds = 5;

    public static Command Create()
    {
        var seconds = new Option<double>("--seconds") { Description = "How long each side runs in each round.", DefaultValueFactory = _ => 2 };
        var channels = new Option<int>("--channels") { Description = "How many channels the publishers share.", DefaultValueFactory = _ => 1 };
        var command = new Command("durable", "Durable publishes from 100 concurrent publishers.") { seconds, channels };
        command.SetAction((parsed, _) => RunAsync(TimeSpan.FromSeconds(parsed.GetValue(seconds)), parsed.GetValue(channels)));
        return command;
    }

    private static async Task<int> RunAsync(TimeSpan length, int channels)
    {
        await using var server = await EmbeddedServer.StartAsync(historyCount: 1000);
        using var store = Open(server.Folder.PathOf("belfry.db"));
        using var plain = Open(server.Folder.PathOf("plain.db"));
        Run(plain, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; CREATE TABLE messages (body BLOB)");

        // In turns, so that a drift in the disk's speed hits all alike. The first round only warms up.
        List<(double Plain, double Alone, double Together, double PerCommit)> rounds = [];
        for (var round = 0; round <= Rounds; round++)
        {
            var (plainRate, alone) = (InsertEachAlone(plain, length), await PublishAsync(server.Belfry, 1, channels, length));
            var commits = Commits();
            var together = await PublishAsync(server.Belfry, Publishers, channels, length);
            rounds.Add((plainRate, alone.Rate, together.Rate, (double)together.Count / (Commits() - commits)));
        }

        rounds.RemoveAt(0);
        Console.WriteLine($"A bare INSERT, each committed alone  {rounds.Select(round => round.Plain).Median(),10:N0} a second");
        Console.WriteLine($"Belfry, one publisher                {rounds.Select(round => round.Alone).Median(),10:N0} a second");
        Console.WriteLine($"Belfry, {Publishers} publishers               {rounds.Select(round => round.Together).Median(),10:N0} a second");
        var (perCommit, gain) = (rounds.Select(round => round.PerCommit).Median(), rounds.Select(round => round.Together / round.Plain).Median());
        return Figures.Judge($"{perCommit:F1} messages a commit", "at least 20", perCommit >= 20)
            | Figures.Judge($"{gain:F1} x the bare loop", "at least 5", gain >= 5);

        long Commits() => (long)Run(store, "SELECT commits FROM store")!;
    }

    private static async Task<(int Count, double Rate)> PublishAsync(BelfryServer belfry, int publishers, int channels, TimeSpan length)
    {
        var clock = Stopwatch.StartNew();
        var counts = await Task.WhenAll(Enumerable.Range(0, publishers).Select(async publisher =>
        {
            var (channel, count) = ($"/bench/{publisher % channels}", 0);
            for (; clock.Elapsed < length; count++)
            {
                await belfry.PublishJsonAsync(channel, EmbeddedServer.Payload);
            }

            return count;
        }));
        return (counts.Sum(), counts.Sum() / clock.Elapsed.TotalSeconds);
    }

    private static double InsertEachAlone(SqliteConnection connection, TimeSpan length)
    {
        using var insert = new SqliteCommand("INSERT INTO messages VALUES ($body)", connection);
        insert.Parameters.AddWithValue("$body", EmbeddedServer.Payload);
        var (clock, count) = (Stopwatch.StartNew(), 0);
        while (clock.Elapsed < length)
        {
            count += insert.ExecuteNonQuery();
        }

        return count / clock.Elapsed.TotalSeconds;
    }

    private static SqliteConnection Open(string path)
    {
        var connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        connection.Open();
        return connection;
    }

    private static object? Run(SqliteConnection connection, string sql)
    {
        using var command = new SqliteCommand(sql, connection);
        return command.ExecuteScalar();
    }
}
